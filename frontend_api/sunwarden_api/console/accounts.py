"""Signing in, passwords and invitations."""

from typing import Any

from django import forms
from django.contrib import auth
from django.contrib.auth import forms as auth_forms
from django.contrib.auth import views as auth_views
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods
from django.views.generic import FormView

from sunwarden.errors import InputError, ThrottledError
from sunwarden.notifications.invitations import accept, invitation_of
from sunwarden.notifications.passwords import request_password_link
from sunwarden.services.rate_limits import RateLimit
from sunwarden.tenants.directory import ensure_person, find_person, memberships_of
from sunwarden.tenants.models import User
from sunwarden.utils.ids import public_id
from sunwarden.utils.names import MAX_NAME_LENGTH, printable
from sunwarden_api.console.error_pages import notice
from sunwarden_api.http.authentication import CHOSEN_ORGANIZATION

QUARTER_HOUR, HOUR = 900, 3600
# The tightest is for one address at one account, so that a stranger can hardly lock anyone out.
ATTEMPTS = RateLimit("tries", 5, QUARTER_HOUR)
ATTEMPTS_PER_ACCOUNT = RateLimit("tries at this account", 50, QUARTER_HOUR)
ATTEMPTS_PER_ADDRESS = RateLimit("tries from your address", 50, QUARTER_HOUR)
RESETS, RESETS_PER_ADDRESS = RateLimit("emails", 3, HOUR), RateLimit("requests", 20, HOUR)

FORM = "console/account_form.html"


def _address(request: HttpRequest) -> str:
    return str(request.META.get("REMOTE_ADDR"))


def _throttled(request: HttpRequest, error: ThrottledError) -> HttpResponse:
    text = f"Try again in {-(-error.seconds // 60)} min."
    response = notice(request, "Too many tries", text, 429)
    response["Retry-After"] = error.seconds
    return response


class _SignInForm(auth_forms.AuthenticationForm):
    username = forms.EmailField(widget=forms.EmailInput({"autofocus": True}))
    error_messages = dict.fromkeys(
        ("invalid_login", "inactive"), "That email address and password do not match."
    )

    def clean_username(self) -> str:
        return str(self.cleaned_data["username"]).lower()


class _ThrottledPasswordView(FormView):  # type: ignore[type-arg]
    """A form that checks a password. Tries are counted first, so that a burst counts too."""

    def account(self) -> str:
        raise NotImplementedError

    def post(self, request: HttpRequest, *arguments: Any, **named: Any) -> HttpResponse:
        account, address = self.account(), _address(request)
        counts = [
            (ATTEMPTS, (account, address)),
            (ATTEMPTS_PER_ADDRESS, address),
            (ATTEMPTS_PER_ACCOUNT, account),
        ]
        try:
            for limit, who in counts:
                limit.take(who)
        except ThrottledError as error:
            return _throttled(request, error)
        response: HttpResponse = super().post(request, *arguments, **named)
        for limit, who in counts if response.status_code == 302 else ():
            limit.give_back(who)
        return response


class SignIn(_ThrottledPasswordView, auth_views.LoginView):
    template_name, form_class = FORM, _SignInForm
    extra_context = {"title": "Sign in", "button": "Sign in", "offers_reset": True}

    def account(self) -> str:
        return str(self.request.POST.get("username", "")).strip().lower()

    def form_valid(self, form: auth_forms.AuthenticationForm) -> HttpResponse:
        response = super().form_valid(form)
        # Or joining one whose name comes earlier would move the session there.
        for first in memberships_of(form.get_user())[:1]:
            self.request.session[CHOSEN_ORGANIZATION] = public_id(first.organization)
        return response


class ChangePassword(_ThrottledPasswordView, auth_views.PasswordChangeView):
    template_name, success_url = FORM, "/"
    extra_context = {"title": "Change your password", "button": "Change it"}

    def account(self) -> str:
        return str(self.request.user.get_username())


class SetPassword(auth_views.PasswordResetConfirmView):
    template_name, success_url, post_reset_login = FORM, "/", True
    extra_context = {"title": "Set your password", "button": "Set it and sign in"}

    def render_to_response(self, context: dict[str, Any], **more: Any) -> HttpResponse:
        if self.validlink:
            return super().render_to_response(context, **more)
        text = "It is good once, for a day. Ask for another on the sign-in page."
        return notice(self.request, "This link does not work", text, 404)


class _AddressForm(forms.Form):
    email = forms.EmailField(widget=forms.EmailInput({"autofocus": True}))


@never_cache
@require_http_methods(["GET", "POST"])
def forgot_password(request: HttpRequest) -> HttpResponse:
    form = _AddressForm(request.POST or None)
    if not form.is_valid():
        page = {"title": "Reset your password", "button": "Send me a link", "form": form}
        return render(request, FORM, page)
    email = form.cleaned_data["email"].lower()
    try:
        RESETS_PER_ADDRESS.take(_address(request))
        RESETS.take(email)
    except ThrottledError as error:
        return _throttled(request, error)
    request_password_link(email)
    text = f"If {email} has an account, a link is on its way. It is good for a day."
    return notice(request, "Look in your mail", text)


class _NewPersonForm(auth_forms.SetPasswordForm):  # type: ignore[type-arg]
    name = forms.CharField(label="Your name", max_length=MAX_NAME_LENGTH, required=False)
    field_order = ["name"]


@never_cache
@sensitive_post_parameters()
@require_http_methods(["GET", "HEAD", "POST"])
def join(request: HttpRequest, token: str) -> HttpResponse:
    """Accept an invitation. The link proves the address, but never replaces a set password."""
    gone = ("This invitation does not work", "It has been used, withdrawn, or is too old.", 404)
    if not (invitation := invitation_of(token)):
        return notice(request, *gone)
    person = find_person(invitation.email)
    is_new = not (person and person.has_usable_password())
    data = request.POST if request.method == "POST" else None
    form = _NewPersonForm(User(email=invitation.email), data) if is_new else forms.Form(data)
    if not form.is_valid():
        text = f"You are invited as {invitation.email}, with the role of {invitation.role}."
        page = {"title": f"Join {invitation.organization.name}", "text": text, "button": "Join"}
        return render(request, FORM, page | {"form": form})
    try:
        accept(invitation, user := ensure_person(invitation.email))
    except InputError:
        return notice(request, *gone)
    if is_new:
        user.name = printable(form.cleaned_data["name"])
        user.set_password(form.cleaned_data["new_password1"])
        user.save()
        auth.login(request, user)
    request.session[CHOSEN_ORGANIZATION] = public_id(invitation.organization)
    return redirect("/")
