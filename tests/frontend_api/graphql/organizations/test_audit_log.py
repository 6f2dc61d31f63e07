def test_the_audit_log_tells_who_changed_what_and_keeps_no_secrets(client, plant, outside):
    client.change("saveWebhook", name="Hook", url=f"{outside.url}/secret")
    client.change("importFile", plant=plant, file={"name": "a.csv", "text": "secret"})
    client.refusal("deletePlant", id=plant, name="Wrong")
    client.change("deletePlant", id=plant, name="Hill")
    found = client.query(
        """{ viewer { token { id } } plants { totalCount }
        auditLog(orderBy: OLDEST) { nodes { action subject author authorId input } } }"""
    )
    log = found["auditLog"]["nodes"]
    assert [(entry["action"], entry["subject"]) for entry in log] == [
        ("savePlant", "Hill"),
        ("saveWebhook", "Hook"),
        ("importFile", "a.csv"),
        ("deletePlant", "Hill"),
    ]
    assert {(e["author"], e["authorId"]) for e in log} == {("test", found["viewer"]["token"]["id"])}
    assert (log[0]["input"]["latitude"], "secret" in str(log)) == (37.2, False)
    assert found["plants"]["totalCount"] == 0
