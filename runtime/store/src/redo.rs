//! Describing a small commit, and making it again after a loss of power.
//!
//! [`crate::database`] stores the description. It has the changes to records alone, since those to
//! indexes follow from them.

use m204_values::message::Fault;

use crate::database::{REDO_CAPACITY, Snapshot};
use crate::record::{RecordBuilder, RecordView};
use crate::{FieldCode, FileName, Overlay, RecordNumber, Store};

/// A file, a record, and unless the record is deleted what it becomes.
type Change<'a> = ([u8; FileName::MAX_LENGTH], RecordNumber, Option<Difference<'a>>);
/// How many pairs the record keeps at its start and at its end, and the new pairs between those.
type Difference<'a> = (usize, usize, Vec<(u16, &'a [u8])>);

/// `None` if the changes of `overlay` to `snapshot` do not fit in a description.
pub(crate) fn describe(overlay: &Overlay, snapshot: &Snapshot) -> Result<Option<Vec<u8>>, Fault> {
    if snapshot.database.directory().is_none() || overlay.files.iter().any(|file| file.is_redefined)
    {
        return Ok(None);
    }
    let (mut bytes, mut length) = (vec![0; REDO_CAPACITY], 0);
    for file in &overlay.files {
        for (number, new) in file.changed.iter() {
            let old = stored(snapshot, file.definition.name, number)?;
            let change: Change<'_> =
                (file.definition.name.0, number, new.map(|new| difference(old, new)));
            let Ok(written) = postcard::to_slice(&change, &mut bytes[length..]) else {
                return Ok(None);
            };
            length += written.len();
        }
    }
    bytes.truncate(length);
    Ok(Some(bytes))
}

fn difference<'a>(old: Option<RecordView<'a>>, new: RecordView<'a>) -> Difference<'a> {
    let (old, new) = (old.map(RecordView::pairs).unwrap_or_default(), new.pairs());
    let head = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
    let tail = old[head..]
        .iter()
        .rev()
        .zip(new[head..].iter().rev())
        .take_while(|(old, new)| old == new)
        .count();
    (head, tail, new[head..new.len() - tail].iter().map(|&(code, value)| (code.0, value)).collect())
}

fn stored(
    snapshot: &Snapshot,
    file: FileName,
    number: RecordNumber,
) -> Result<Option<RecordView<'_>>, Fault> {
    Ok(snapshot.block(file, number)?.and_then(|block| block.record(number)))
}

impl Store {
    /// Makes any commits that were described and are missing. No other process can open the region meanwhile.
    pub(crate) fn recover(&self) -> Result<(), Fault> {
        let database = self.database()?;
        if database.missing_commit()?.is_none() {
            return Ok(());
        }
        // A process that has the lock has recovered the region already, and is in the middle of a commit.
        let Some(_lock) = database.try_lock()? else { return Ok(()) };
        while let Some(description) = database.missing_commit()? {
            let (snapshot, mut overlay) = (database.snapshot()?, Overlay::default());
            let (mut rest, malformed) =
                (&description[..], || database.damaged("the description of its last commit"));
            while !rest.is_empty() {
                let change;
                (change, rest) = postcard::take_from_bytes(rest).map_err(|_| malformed())?;
                redo(change, &snapshot, &mut overlay)?.ok_or_else(malformed)?;
            }
            if !overlay.has_changes() {
                return Err(malformed());
            }
            overlay.commit(&snapshot, false).map_err(|fault| {
                let why = "an interrupted commit must be finished before the region can be used";
                Fault::new(fault.code(), format!("{why}, but {}", fault.text()))
            })?;
        }
        Ok(())
    }
}

/// `None` if the change does not suit the record.
fn redo(
    (name, number, difference): Change<'_>,
    snapshot: &Snapshot,
    overlay: &mut Overlay,
) -> Result<Option<()>, Fault> {
    let (name, mut builder) = (FileName(name), RecordBuilder::default());
    let known = overlay.files.iter().position(|file| file.definition.name == name);
    let file = known.map_or_else(|| overlay.add_file(snapshot, name), Ok)?;
    let (file, old) = (
        &mut overlay.files[file],
        stored(snapshot, name, number)?.map(RecordView::pairs).unwrap_or_default(),
    );
    let is_sound = |(head, tail, pairs): &Difference<'_>| {
        head.saturating_add(*tail) <= old.len()
            && pairs.iter().all(|pair| u8::try_from(pair.1.len()).is_ok())
    };
    if number > file.end || number == RecordNumber::MAX || !difference.as_ref().is_none_or(is_sound)
    {
        return Ok(None);
    }
    let pairs = difference.map(|(head, tail, pairs)| {
        let between = pairs.into_iter().map(|(code, value)| (FieldCode(code), value));
        old[..head].iter().copied().chain(between).chain(old[old.len() - tail..].iter().copied())
    });
    let new = pairs.map(|pairs| builder.encode(pairs)).transpose()?;
    file.replace(number, &old, new);
    file.index.note_deleted(number, new.is_none());
    file.end = file.end.max(number + 1);
    Ok(Some(()))
}
