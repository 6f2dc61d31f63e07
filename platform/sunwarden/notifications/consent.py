"""What every SMS says of its sender and of how to stop, and the numbers that have stopped."""

from django.conf import settings

from sunwarden.notifications.models import ARRIVED, Delivery, Medium, SmsOptOut
from sunwarden.notifications.sms import plain, shortened
from sunwarden.tenants.models import Organization
from sunwarden.tenants.scope import current_organization

OPTED_OUT = "This number has replied STOP. Lift its opt-out once it has sent START."
MAX_SENDER_LENGTH = 24


def footer_for(number: str) -> str:
    """Return an SMS's footer. It names the organization, which obtained the consent."""
    name = Organization.objects.get(id=current_organization()).name
    return f"\n{plain(shortened(name, MAX_SENDER_LENGTH))} via Sunwarden{opt_out_line(number)}"


def opt_out_line(number: str) -> str:
    """Return the line that says how to stop, or "" once the number has had it."""
    # Nobody can reply to a sender that is a name. A messaging service's SID is longer.
    is_one_way = len(settings.TWILIO_FROM) <= 11 and any(map(str.isalpha, settings.TWILIO_FROM))
    line = "\nAsk them to STOP these texts." if is_one_way else "\nReply STOP to unsubscribe."
    texts = Delivery.objects.filter(medium=Medium.SMS, address=number, status__in=ARRIVED)
    return "" if texts.filter(body__endswith=line).exists() else line


def has_opted_out(delivery: Delivery) -> bool:
    is_sms = delivery.medium == Medium.SMS
    return is_sms and SmsOptOut.objects.filter(phone=delivery.address).exists()


def remember_opt_out(number: str) -> None:
    SmsOptOut.objects.get_or_create(phone=number)
