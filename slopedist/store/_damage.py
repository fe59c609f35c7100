"""Finding what a store has lost, which xarray would read as NaN and not report."""

from collections.abc import Iterator

from slopedist.store._chunks import DamagedChunk
from slopedist.store._samples import ChunkContent, Listing, read_chunk
from slopedist.store._store import Store


def sound_chunks(store: Store, listing: Listing, by_checksum: bool) -> Iterator[ChunkContent]:
    """Each chunk that has samples, without those whose outcomes or fields are damaged.

    Outcomes are always tested by their checksums. Fields are far larger, and are read only ``by_checksum``.
    """
    for index in listing.chunks:
        content = read_chunk(store, listing, index)
        if store.fields:
            _forget_blocks_without_fields(store, content, by_checksum)
        yield content


def damaged_tables(store: Store, by_checksum: bool) -> list[str]:
    """What is wrong with the other arrays of a finished run: its tables and the cells' coordinates."""
    damage = []
    for name, array in store.arrays.items():
        if name in (*store.columns, *store.fields) or name.startswith("setup/"):
            continue
        try:
            for index in array.chunks:
                array.require_whole(index, by_checksum)
        except DamagedChunk as error:
            damage.append(str(error))
    return damage


def damaged_setup(store: Store) -> str:
    """What is wrong with the arrays that define the model, if anything."""
    try:
        store.setup()
    except DamagedChunk as error:
        return str(error)
    return ""


def _forget_blocks_without_fields(store: Store, content: ChunkContent, by_checksum: bool) -> None:
    for number, rows in enumerate(content.computed_by_block().tolist()):
        start = content.start + number * store.block
        try:
            for name in store.fields:
                for sample in range(start, start + rows, store.field_rows):
                    store.arrays[name].require_whole(sample // store.field_rows, by_checksum)
        except DamagedChunk as error:
            content.damage.append(str(error))
            content.forget(start, start + store.block)
