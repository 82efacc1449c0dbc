"""amqtt's broker, which is an optional dependency, with one fault mended."""

from amqtt.broker import Broker
from amqtt.session import Session


class EmbeddedBroker(Broker):  # type: ignore[misc]
    """amqtt sends a new client the retained messages of everybody's subscriptions."""

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        subscribers = self._subscriptions.get(subscription[0], ())
        if any(each.client_id == session.client_id for each, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)
