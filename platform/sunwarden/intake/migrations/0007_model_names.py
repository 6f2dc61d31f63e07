"""Renames models, and leaves their tables as they are."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("intake", "0006_use_jobs"), ("jobs", "0003_waiting_work")]

    operations = [
        migrations.AlterModelTable("journalentry", "intake_journalentry"),
        migrations.RenameModel("JournalEntry", "UndoEntry"),
    ]
