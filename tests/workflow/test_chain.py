"""Finding the first break in a chain, even where whoever made it has worked out hashes afresh."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from pilewatch.workflow.chain import START, Link, Stored, first_break, sha256

PLACES = st.integers(1, 8).flatmap(lambda length: st.tuples(st.just(length), st.integers(0, length - 1)))


def hashed(link):
    return Stored(link.hash, link)


def chain(length):
    entries = []
    for number in range(1, length + 1):
        previous = entries[-1].hash if entries else START
        entries.append(
            hashed(Link(previous, "s", "P", number, number, "case", "1", "open", None, "{}", "{}"))
        )
    return entries


def found(entries, original):
    broken = first_break(entries, len(original), original[-1].hash)
    return broken and (broken.kind, broken.number)


def test_an_entrys_hash_is_of_its_fields_as_compact_json():
    assert chain(1)[0].hash == sha256(f'["{START}","s","P",1,1,"case","1","open",null,"{{}}","{{}}"]')


@given(PLACES, st.booleans())
def test_an_altered_entry_is_named_whether_or_not_it_was_hashed_again(place, again):
    entries, index = chain(place[0]), place[1]
    assert found(entries, entries) is None
    link = replace(entries[index].link, actor="another")
    forged = hashed(link) if again else Stored(entries[index].hash, link)
    assert found([*entries[:index], forged, *entries[index + 1 :]], entries) == ("altered", index + 1)


@given(PLACES)
def test_a_removed_entry_is_named(place):
    entries, index = chain(place[0]), place[1]
    assert found(entries[:index] + entries[index + 1 :], entries) == ("removed", index + 1)


@given(PLACES, st.booleans())
def test_an_inserted_entry_is_named_whether_or_not_the_rest_were_renumbered(place, renumbered):
    entries, index = chain(place[0]), place[1]
    forged = hashed(replace(entries[index].link, actor="another"))
    rest = [Stored(e.hash, replace(e.link, number=e.link.number + renumbered)) for e in entries[index:]]
    assert first_break([*entries[:index], forged, *rest], len(entries), entries[-1].hash).entry == forged
    assert found([*entries[:index], forged, *rest], entries) == ("inserted", index + 1)


def test_an_entry_added_past_the_end_is_named():
    assert found(chain(4), chain(3)) == ("inserted", 4)
