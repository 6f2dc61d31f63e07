"""Renames models, and leaves their tables as they are."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("alarms", "0003_earlier_closings"), ("jobs", "0003_waiting_work")]

    operations = [
        migrations.AlterModelTable("journal", "alarms_journal"),
        migrations.RenameModel("Journal", "EventLog"),
    ]
