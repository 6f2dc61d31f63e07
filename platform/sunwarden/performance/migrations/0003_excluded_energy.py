from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("performance", "0002_row_security")]

    operations = [
        migrations.AddField("performanceday", "excluded_kwh", models.FloatField(null=True)),
        migrations.AddField(
            "job", "is_upgrading", models.BooleanField(default=False, db_default=False)
        ),
    ]
