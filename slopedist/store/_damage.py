"""Finding what a store has lost, which xarray would read as NaN and not report."""

from collections.abc import Iterator

from slopedist.store._chunks import DamagedChunk
from slopedist.store._metadata import NODE_FILE, read_node
from slopedist.store._samples import ChunkContent, Listing, read_chunk
from slopedist.store._schema import DESIGN_PREFIX, TABLES, VARIABLES
from slopedist.store._store import Store


def sound_chunks(store: Store, listing: Listing, by_checksum: bool) -> Iterator[ChunkContent]:
    """Each chunk that has samples, without those whose outcomes or fields are damaged.

    Outcomes are always tested by their checksums. Fields are far larger, and are read only ``by_checksum``.
    """
    for index in listing.chunks:
        content = read_chunk(store, listing, index)
        _forget_stranded_rows(store, content)
        if store.fields:
            _forget_blocks_without_fields(store, content, by_checksum)
        yield content


def damaged_tables(store: Store, by_checksum: bool) -> list[str]:
    """What is wrong with a finished run's tables, with the cells' coordinates, or with an array's own metadata.

    Any array that a user has added to the store is left alone.
    """
    of_samples = [*store.columns, *store.fields]
    ours = [name for name in store.arrays if name in TABLES | VARIABLES or name.startswith(DESIGN_PREFIX)]
    tables = [name for name in ours if name not in of_samples]
    damage = []
    for name in tables:
        try:
            for index in store.arrays[name].chunks:
                store.arrays[name].require_whole(index, by_checksum)
        except DamagedChunk as error:
            damage.append(str(error))
    for name in (*of_samples, *tables):
        try:
            read_node(store.path / name)
        except (OSError, ValueError):
            damage.append(f"{store.path / name / NODE_FILE} cannot be read")
    return damage


def damaged_setup(store: Store) -> str:
    """What is wrong with the arrays that define the model, if anything."""
    try:
        store.setup()
    except DamagedChunk as error:
        return str(error)
    return ""


def _forget_stranded_rows(store: Store, content: ChunkContent) -> None:
    """A block is continued after its last computed sample, so a gap before that would never be filled."""
    if content.computed.all():
        return
    stranded = content.stranded_rows()
    if stranded.any():
        content.forget_rows(stranded)
        if not content.damage:
            content.damage.append(f"{store.path} has lost the samples just before {content.start + stranded.argmax()}")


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
