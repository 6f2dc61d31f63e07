from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0002_row_security"),
    ]

    operations = [
        migrations.AddField(
            model_name="repair",
            name="pattern",
            field=models.TextField(db_default=""),
        ),
    ]
