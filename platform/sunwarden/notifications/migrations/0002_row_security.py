from django.db import migrations

from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [("notifications", "0001_initial")]

    operations = [
        isolate("notifications_contact"),
        isolate("notifications_routingrule"),
        isolate("notifications_webhook"),
        isolate("notifications_delivery"),
        isolate("notifications_attachment"),
        isolate("notifications_attempt"),
        isolate("notifications_notice"),
    ]
