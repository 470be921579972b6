import asyncio

from desk.web.batching import MOST_AT_ONCE, Batched


async def test_a_flood_of_one_key_takes_one_place_in_a_trip():
    trips = []
    doubled = Batched(lambda keys: trips.append(keys) or {key: 2 * key for key in keys})
    asked = [0] * 1000 + list(range(1, MOST_AT_ONCE + 1))
    assert await asyncio.gather(*map(doubled, asked)) == [2 * key for key in asked]
    assert trips == [list(range(MOST_AT_ONCE)), [MOST_AT_ONCE]]
