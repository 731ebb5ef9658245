"""uroad with a schema registry, beside Confluent's own serializer and deserializer.

The registry is `stack.registry`, which can fail on demand. test_registry_schemas.py also uses a real one.
"""

import json
import ssl
import time

import pytest
import trustme
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from harness import wire
from harness.events import (
    ASSIGNMENTS,
    DEAD_LETTERS,
    DEPARTURE,
    DRIVERS,
    MINUTE,
    OUTCOMES,
    REMOVALS,
    RIDERS,
    UNMATCHED,
    address_of,
    offer,
    pick,
    request,
)
from harness.paths import SCHEMAS
from stack.identity_provider import CLIENT_ID, CLIENT_SECRET, IdentityProvider
from stack.registry import Registry
from stack.server import basic_authorization

PASSWORD = "s3cret:with/signs"
# Libraries that log whole requests do so at this level.
VERBOSE = {"UROAD_LOG": "trace"}


@pytest.fixture
def registry(deployment):
    """Running, and in the deployment's settings."""
    registry = Registry()
    registry.start()
    deployment.kafka["format"] = "avro"
    deployment.settings["registry"] = {"url": registry.url}
    yield registry
    registry.stop()


@pytest.fixture
def app(deployment, registry):
    return App(deployment, registry)


class App:
    """A user's program on Confluent's serializers."""

    def __init__(self, deployment, registry):
        self._deployment = deployment
        self._client = SchemaRegistryClient({"url": registry.url})

    def register(self, topic, schema):
        self._client.register_schema(f"{self._deployment.topic(topic)}-value", Schema(json.dumps(schema)))

    def serialize(self, event, schema=None):
        """Registers the schema, and returns the arguments of `send_bytes`."""
        topic, key = address_of(event)
        serializer = AvroSerializer(self._client, json.dumps(schema or our_schema(topic)))
        return topic, key, serializer(event, self._context(topic))

    def send(self, event, schema=None):
        self._deployment.send_bytes(*self.serialize(event, schema))

    def receive(self, topic):
        deserializer = AvroDeserializer(self._client)
        records = self._deployment.wait_for_records(topic)
        return [deserializer(record.value, self._context(topic)) for record in records]

    def _context(self, topic):
        return SerializationContext(self._deployment.topic(topic), MessageField.VALUE)


def our_schema(topic):
    return json.loads((SCHEMAS / wire.SCHEMA_FILES[topic]).read_text())


def with_field_more(topic):
    """The new field comes first, so that a reader that ignored the writer's schema would misread all."""
    schema = our_schema(topic)
    return schema | {"fields": [{"name": "app", "type": "string", "default": ""}, *schema["fields"]]}


def without_fields(topic, *names):
    schema = our_schema(topic)
    return schema | {"fields": [field for field in schema["fields"] if field["name"] not in names]}


def foreign_pair(app):
    """An offer and a request that fit, in schemas that uroad can know only by asking the registry."""
    return [
        app.serialize(offer("d", app="ios"), with_field_more(DRIVERS)),
        app.serialize(request("r", app="web"), with_field_more(RIDERS)),
    ]


def wait_for_registrations(deployment, registry):
    """Matching does not need the input subjects, so uroad may be ready before it has asked for them."""
    wanted = {f"{deployment.topic(topic)}-value" for topic in wire.SCHEMA_FILES}
    deployment.wait_for("each subject", lambda: wanted <= registry.subjects.keys())


def send_all(deployment, records):
    for record in records:
        deployment.send_bytes(*record)


def assert_one_match_and_no_dead_letters(deployment):
    deployment.settle()
    assert deployment.records(DEAD_LETTERS) == []
    assert [record.key for record in deployment.records(ASSIGNMENTS)] == [b"r"]


def wait_for_retries(deployment, service):
    """Until two more calls have failed, so that at least one was a second try."""

    def failures():
        return service.metrics().total("uroad_registry_errors_total")

    target = failures() + 2
    deployment.wait_for("failed calls to the registry", lambda: failures() >= target)


def assert_no_password(service, password):
    assert "TRACE" in service.log
    header = basic_authorization("uroad", password).removeprefix("Basic ")
    for text in (service.log, service.get("/metrics").text, service.get("/readyz").text):
        assert password not in text
        assert header not in text


def require_authorization(registry, expected):
    registry.accepts = lambda headers: headers.get("Authorization") == expected


def serve_tls(deployment, registry, authority, host="127.0.0.1"):
    registry.stop()
    registry.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(host).configure_cert(registry.tls)
    registry.start()
    deployment.settings["registry"]["url"] = registry.url


def trust(deployment, authority):
    authority.cert_pem.write_to_path(deployment.folder / "ca.pem")
    deployment.settings["registry"]["ca_file"] = "ca.pem"


def test_our_schemas_are_registered_and_confluents_deserializer_reads_the_outputs(deployment, registry, app):
    deployment.start()
    wait_for_registrations(deployment, registry)
    registered = {
        subject: [json.loads(registry.schemas[schema_id]["schema"]) for schema_id in versions]
        for subject, versions in registry.subjects.items()
    }
    assert registered == {f"{deployment.topic(t)}-value": [our_schema(t)] for t in wire.SCHEMA_FILES}

    for event in (offer("d"), request("r"), request("thrifty", max_price_cents=1)):
        app.send(event)
    assert pick(app.receive(ASSIGNMENTS), "request_id", "offer_id", "pickup_time", "price_cents") == [
        ("r", "d", DEPARTURE + MINUTE, 300)
    ]
    assert pick(app.receive(REMOVALS), "offer_id", "reason", "removed") == [("d", "matched", True)]
    assert pick(app.receive(UNMATCHED), "request_id", "lowest_price_cents") == [("thrifty", 300)]


def test_a_writer_may_have_a_field_more_or_lack_optional_ones(deployment, app):
    deployment.start()
    app.send(offer("d", app="ios"), with_field_more(DRIVERS))
    app.send(request("r"), without_fields(RIDERS, "user_id", "seats", "tags"))
    assert_one_match_and_no_dead_letters(deployment)
    assert pick(app.receive(ASSIGNMENTS), "ride_m", "seats") == [(3000, 1)]


def test_a_writer_without_a_required_field_is_a_dead_letter_that_names_it(deployment, app):
    deployment.start()
    app.send(request("r"), without_fields(RIDERS, "latest_pickup_time"))
    [letter] = deployment.wait_for_records(DEAD_LETTERS)
    assert "latest_pickup_time" in letter.headers["uroad.error"]


@pytest.mark.parametrize("forbidden", ["POST .*/versions", "POST .*"], ids=["may look up", "may only get"])
def test_a_read_only_account_works_once_the_output_schemas_are_there(deployment, registry, app, forbidden):
    send_all(deployment, foreign_pair(app))
    registry.forbidden = forbidden
    message = deployment.refusal()
    assert f"403 for the subject {deployment.topic(ASSIGNMENTS)}-value" in message

    registry.forbidden = None
    for topic in OUTCOMES:
        app.register(topic, our_schema(topic))
    registry.forbidden = forbidden
    service = deployment.start()
    assert pick(app.receive(ASSIGNMENTS), "request_id", "offer_id") == [("r", "d")]
    assert service.metrics().total("uroad_registry_errors_total") == 0


def test_an_output_subject_that_refuses_our_schema_stops_the_service(deployment, app):
    app.register(REMOVALS, {"type": "record", "name": "Other", "fields": []})
    message = deployment.refusal()
    assert f"{deployment.topic(REMOVALS)}-value" in message
    assert "incompatible" in message


def test_an_input_subject_is_registered_after_a_passing_failure(deployment, registry):
    registry.failure, registry.failing_paths = 503, RIDERS
    deployment.launch()
    deployment.wait_for("a failed call", lambda: 503 in {call.status for call in registry.calls})
    registry.failure = None
    deployment.wait_for("the subject", lambda: f"{deployment.topic(RIDERS)}-value" in registry.subjects)


def test_a_schema_is_fetched_once(deployment, registry, app):
    deployment.start()
    wait_for_registrations(deployment, registry)
    schema = with_field_more(DRIVERS)
    batches = [[app.serialize(offer(f"d{batch}-{n}"), schema) for n in range(5)] for batch in range(2)]
    registry.calls.clear()
    for batch in batches:
        send_all(deployment, batch)
        deployment.settle()
    deployment.send(request("r"))
    assert_one_match_and_no_dead_letters(deployment)
    schema_id = registry.subjects[f"{deployment.topic(DRIVERS)}-value"][-1]
    assert registry.calls == [("GET", f"/schemas/ids/{schema_id}", 200)]


def test_an_unknown_schema_id_is_a_dead_letter_and_the_next_record_is_read(deployment, app):
    deployment.start()
    value = b"\0" + (999).to_bytes(4) + wire.to_bare_avro(RIDERS, request("r"))
    deployment.send_bytes(RIDERS, "r", value)
    send_all(deployment, foreign_pair(app))
    assert pick(app.receive(ASSIGNMENTS), "request_id") == [("r",)]
    [letter] = deployment.wait_for_records(DEAD_LETTERS)
    assert (letter.value, letter.headers["uroad.code"]) == (value, "unknown_schema")
    assert "999" in letter.headers["uroad.error"]


@pytest.mark.parametrize("status", [403, 500])
def test_a_schema_that_alone_keeps_failing_holds_up_no_other_record_for_good(
    deployment, registry, app, status
):
    deployment.start()
    wait_for_registrations(deployment, registry)
    registry.failure, registry.failing_paths = status, "/ids/99[89]$"
    values = [b"\0" + number.to_bytes(4) + b"\x02r" for number in (998, 999)]
    for value in values:
        deployment.send_bytes(RIDERS, "r", value)
    send_all(deployment, foreign_pair(app))

    assert pick(app.receive(ASSIGNMENTS), "request_id") == [("r",)]
    letters = deployment.wait_for_records(DEAD_LETTERS, 2)
    assert [letter.value for letter in letters] == values
    assert all(str(status) in letter.headers["uroad.error"] for letter in letters)


def test_records_wait_through_an_outage_of_every_kind(deployment, registry, app):
    service = deployment.start()
    wait_for_registrations(deployment, registry)
    records = foreign_pair(app)
    registry.stop()
    send_all(deployment, records)
    wait_for_retries(deployment, service)

    registry.failure = 500
    registry.start()
    # This 404 is a wrong address's, without the error code that says that the id is unknown.
    for status in (500, 503, 401, 403, 429, 404):
        registry.failure = status
        deployment.wait_for(f"a call to get {status}", lambda: registry.calls[-1].status == registry.failure)
    assert deployment.records(ASSIGNMENTS) == []

    registry.failure = None
    assert_one_match_and_no_dead_letters(deployment)


def test_a_registry_that_is_down_at_start_is_waited_for(deployment, registry, app):
    send_all(deployment, foreign_pair(app))
    registry.stop()
    service = deployment.launch()
    wait_for_retries(deployment, service)
    assert [service.get(path).status for path in ("/healthz", "/readyz")] == [200, 503]

    registry.start()
    service.wait_until_ready()
    assert_one_match_and_no_dead_letters(deployment)


def test_sigterm_ends_the_wait_and_the_next_instance_reads_the_records(deployment, registry, app):
    service = deployment.start()
    wait_for_registrations(deployment, registry)
    records = foreign_pair(app)
    registry.stop()
    send_all(deployment, records)
    wait_for_retries(deployment, service)
    assert service.terminate() == 0

    registry.start()
    deployment.start()
    assert_one_match_and_no_dead_letters(deployment)


def test_basic_auth_over_tls_with_a_private_ca_under_a_path(deployment, registry, app):
    records = foreign_pair(app)
    authority = trustme.CA()
    require_authorization(registry, basic_authorization("uroad", PASSWORD))
    registry.base_path = "/apis/ccompat/v7"
    serve_tls(deployment, registry, authority)
    trust(deployment, authority)
    (deployment.folder / "password").write_text(PASSWORD + "\n")
    deployment.settings["registry"].update(username="uroad", password={"file": "password"})
    service = deployment.start(environment=VERBOSE)
    send_all(deployment, records)
    assert_one_match_and_no_dead_letters(deployment)
    assert_no_password(service, PASSWORD)


def test_a_bearer_token_with_a_client_certificate_and_a_header(deployment, registry, app):
    records = foreign_pair(app)
    authority = trustme.CA()
    serve_tls(deployment, registry, authority)
    registry.tls.verify_mode = ssl.CERT_REQUIRED
    authority.configure_trust(registry.tls)
    trust(deployment, authority)
    expected = [f"Bearer {PASSWORD}", "lsrc-1"]
    registry.accepts = lambda headers: [headers["Authorization"], headers["target-sr-cluster"]] == expected
    settings = deployment.settings["registry"]
    settings.update(token=PASSWORD, headers={"target-sr-cluster": "lsrc-1"})

    anonymous = deployment.launch()
    wait_for_retries(deployment, anonymous)
    anonymous.terminate()

    client, stranger = authority.issue_cert("uroad.invalid"), authority.issue_cert("other.invalid")
    client.private_key_and_cert_chain_pem.write_to_path(deployment.folder / "client.pem")
    stranger.private_key_pem.write_to_path(deployment.folder / "other.key")
    settings.update(certificate_file="client.pem", key_file="other.key")
    assert "other.key is not the key of" in deployment.refusal()

    settings["key_file"] = "client.pem"
    service = deployment.start(environment=VERBOSE)
    send_all(deployment, records)
    assert_one_match_and_no_dead_letters(deployment)
    assert_no_password(service, PASSWORD)


def test_oauth_tokens_are_fetched_and_renewed(deployment, registry, app):
    records = foreign_pair(app)
    provider = IdentityProvider(lifetime_s=2)
    registry.accepts = provider.has_valid_token
    oauth = {"token_url": provider.token_url, "client_id": CLIENT_ID, "client_secret": CLIENT_SECRET}
    deployment.settings["registry"]["oauth"] = oauth
    service = deployment.launch(environment=VERBOSE)
    deployment.wait_for("the cause", lambda: "no token from" in service.get("/readyz").text)

    provider.start()
    try:
        service.wait_until_ready()
        wait_for_registrations(deployment, registry)
        deployment.wait_for("the tokens to expire", lambda: time.time() > max(provider.tokens.values()))
        send_all(deployment, records)
        assert_one_match_and_no_dead_letters(deployment)
    finally:
        provider.stop()
    assert not [secret for secret in [CLIENT_SECRET, *provider.tokens] if secret in service.log]


def test_a_wrong_password_is_reported_but_not_logged(deployment, registry):
    require_authorization(registry, basic_authorization("uroad", "another"))
    deployment.settings["registry"].update(username="uroad", password={"env": "REGISTRY_PASSWORD"})
    service = deployment.launch(environment=VERBOSE | {"REGISTRY_PASSWORD": PASSWORD})
    wait_for_retries(deployment, service)
    assert {call.status for call in registry.calls} == {401}
    assert any("registry" in line and " 401" in line for line in service.log.splitlines())
    assert_no_password(service, PASSWORD)


@pytest.mark.parametrize("fault", ["another authority", "another host"])
def test_a_certificate_that_does_not_fit_is_refused(deployment, registry, fault):
    authority = trustme.CA()
    serve_tls(deployment, registry, authority, "other.invalid" if fault == "another host" else "127.0.0.1")
    trust(deployment, trustme.CA() if fault == "another authority" else authority)
    service = deployment.launch()
    wait_for_retries(deployment, service)
    assert registry.calls == []
    assert "certificate" in service.log
