from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("notifications", "0003_resending_and_opt_outs")]

    operations = [
        migrations.AddField(
            model_name="notice",
            name="told_severity",
            field=models.TextField(blank=True, db_default="", default=""),
        ),
    ]
