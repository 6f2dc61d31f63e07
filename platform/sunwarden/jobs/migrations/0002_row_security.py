from django.db import migrations

from sunwarden.tenants.security import isolate

# Workers choose among all organizations' jobs before they enter a tenant.
OWN_OR_NO_TENANT = "sunwarden_organization() IS NULL OR organization_id = sunwarden_organization()"


class Migration(migrations.Migration):
    dependencies = [("jobs", "0001_initial")]

    operations = [
        isolate("jobs_job", OWN_OR_NO_TENANT),
        isolate("jobs_tenantqueue", OWN_OR_NO_TENANT),
    ]
