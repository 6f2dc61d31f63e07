"""Photos of work orders: who gets them, and where they are kept."""

import io
import json
from zipfile import ZipFile

from sunwarden.data_lifecycle.exports import write_archive
from sunwarden.tenants.models import AuditEntry, Role
from sunwarden.utils.ids import public_id, split_id
from sunwarden.work import photos
from support.owner import Client
from support.pictures import as_input, assert_bare, opened, picture
from support.work import complete_order, make_order

PHOTO = "photo { id caption width height path thumbnailPath }"


def test_a_photo_from_its_upload_to_its_deletion(owner, outsider, client, stack):
    plant = owner.plant()
    members = [owner.member(Role.TECHNICIAN), owner.member(Role.TECHNICIAN)]
    members += [owner.member(Role.CLIENT, [plant.portfolio_id]), owner.member(Role.VIEWER, [])]
    technician, other, customer, limited = (Client(stack.port, owner.token_of(m)) for m in members)
    order = make_order(owner, plant, assignee=members[0])
    make_order(owner, plant, assignee=members[1])
    id, file = public_id(order), as_input(picture((4000, 3000), orientation=6))

    photo = technician.change("addWorkPhoto", PHOTO, id=id, file=file, caption="A\nfuse")["photo"]
    assert (photo["caption"], photo["width"], photo["height"]) == ("A fuse", 1536, 2048)
    assert technician.change("addWorkPhoto", PHOTO, id=id, file=file)["photo"] == photo
    whole, small = (technician.request("GET", photo[key]) for key in ("path", "thumbnailPath"))
    for answer, size in ((whole, (1536, 2048)), (small, (300, 400))):
        assert_bare(answer.content)
        assert (opened(answer.content).size, answer.headers["Content-Type"]) == (size, "image/jpeg")
        assert answer.headers["X-Content-Type-Options"] == "nosniff"
        assert "no-store" in answer.headers["Cache-Control"]

    def statuses():
        callers = (client, customer, other, limited, outsider.client(stack.port))
        return [caller.request("GET", photo["path"]).status_code for caller in callers]

    assert statuses() == [200, 404, 404, 404, 404]
    complete_order(owner, order)
    assert statuses() == [200, 200, 404, 404, 404]
    assert other.refusal("deleteWorkPhoto", id=photo["id"]) == ("not_found", "id")
    technician.change("updateWorkPhoto", id=photo["id"], caption="The old fuse")
    assert customer.read(id, "WorkOrder", "photos { caption }")["photos"] == [
        {"caption": "The old fuse"}
    ]

    with owner.tenant():
        write_archive(content := io.BytesIO(), lambda share: None)
        logged = json.dumps(list(AuditEntry.objects.values_list("action", "details")))
    assert ("addWorkPhoto" in logged, file["base64"][:20] in logged) == (True, False)
    with ZipFile(content) as archive:
        assert archive.read(f"photos/order-1/{split_id(photo['id'])[1]}.jpg") == whole.content
        row = json.loads(archive.read("tables/work_workphoto.jsonl"))
    assert (row["caption"], {"content", "thumbnail"} & row.keys()) == ("The old fuse", set())

    technician.change("deleteWorkPhoto", id=photo["id"])
    assert statuses() == [404] * 5
    history = client.read(id, "WorkOrder", "history { change }")["history"]
    assert [each["change"] for each in history][-3:] == [
        "PHOTO_ADDED",
        "COMPLETED",
        "PHOTO_REMOVED",
    ]


def test_the_route_takes_a_large_photo_and_an_order_only_so_many(owner, client):
    order = make_order(owner, owner.plant())

    def send(content):
        path = f"/work-orders/{public_id(order)}/photos?caption=Roof"
        return client.request("POST", path, content=content)

    added = send(picture() + bytes(20 * 2**20)).json()
    assert client.read(added["id"], "WorkPhoto", "caption") == {"caption": "Roof"}
    assert "not a JPEG" in send(b"text").text
    with owner.tenant():
        for number in range(photos.MAX_PHOTOS - 1):
            photos.add_photo(order, "test", picture((9 + number, 9)))
    refused = send(picture((9, 10)))
    assert (refused.status_code, "30 photos at most" in refused.text) == (400, True)
