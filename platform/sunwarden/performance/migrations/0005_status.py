from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("performance", "0004_recalculate")]

    operations = [
        migrations.AlterModelTable("job", "performance_job"),
        migrations.RenameModel("Job", "PerformanceStatus"),
    ]
