from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("readings", "0005_fixed_offsets")]

    operations = [
        migrations.AddField(
            "channel", "own_unit", models.TextField(blank=True, db_default="", default="")
        ),
    ]
