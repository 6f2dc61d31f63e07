from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("analysis", "0001_initial")]

    operations = [
        isolate("analysis_run"),
        isolate("analysis_checkpoint"),
        isolate("analysis_deviceday"),
        isolate("analysis_episode"),
        isolate("analysis_repair"),
    ]
