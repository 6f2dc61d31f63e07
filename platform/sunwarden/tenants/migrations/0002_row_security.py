from django.db import migrations

from sunwarden.tenants.security import isolate

NO_TENANT = "sunwarden_organization() IS NULL"


class Migration(migrations.Migration):
    dependencies = [("tenants", "0001_initial")]

    operations = [
        isolate("tenants_organization", f"{NO_TENANT} OR id = sunwarden_organization()"),
        isolate("tenants_user", f"{NO_TENANT} OR id IN (SELECT user_id FROM tenants_member)"),
        isolate("tenants_member", f"{NO_TENANT} OR organization_id = sunwarden_organization()"),
        isolate("tenants_invitation"),
        isolate("tenants_token"),
        isolate("tenants_auditentry"),
    ]
