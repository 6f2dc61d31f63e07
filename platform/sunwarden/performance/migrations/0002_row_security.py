from django.db import migrations

from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("performance", "0001_initial")]

    operations = [
        isolate("performance_mark"),
        isolate("performance_job"),
        isolate("performance_performanceday"),
        isolate("performance_trend"),
        isolate("performance_acceptancetest"),
        confine("performance_acceptancetest"),
    ]
