from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("jobs", "0003_waiting_work")]

    operations = [
        migrations.AddIndex(
            "job",
            models.Index(fields=["organization", "queue", "due_at"], name="jobs_due_by_tenant"),
        ),
        migrations.AddIndex(
            "job",
            models.Index(
                fields=["kind", "subject"],
                condition=models.Q(started_at__isnull=False) | models.Q(attempts__gte=8),
                name="jobs_ahead",
            ),
        ),
    ]
