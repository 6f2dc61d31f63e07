from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("performance", "0008_energy_balances")]

    operations = [
        migrations.AddField("performanceday", name, models.FloatField(null=True))
        for name in ("irradiation", "missing_share", "excluded_share")
    ]
