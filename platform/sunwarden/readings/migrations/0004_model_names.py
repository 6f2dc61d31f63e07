"""Renames models, and leaves their tables as they are."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("readings", "0003_hypertable"), ("jobs", "0003_waiting_work")]

    operations = [
        migrations.AlterModelTable("block", "readings_block"),
        migrations.RenameModel("Block", "DayBlock"),
    ]
