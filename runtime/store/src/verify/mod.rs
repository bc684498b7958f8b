//! Verification: reading all of one snapshot, and comparing its indexes with its records.

mod file;

use std::collections::BTreeSet;

use super::database::{EntryKind, Snapshot};
use super::{FileDefinition, FileName, GroupDefinition, Store};
use file::FileCheck;
use m204_values::message::{Code, Fault};

/// What a verification reports while it runs.
pub enum Finding {
    Damage(Fault),
    /// A file has been read to its end.
    File(FileName, FileCounts),
}

/// What a file was found to have.
#[derive(Clone, Copy, Default)]
pub struct FileCounts {
    pub records: u64,
    /// One entry is counted for each record under each value.
    pub index_entries: u64,
    pub procedures: u64,
}

impl Store {
    /// Checks `files`, or with none all files and groups. It takes no lock and changes nothing.
    /// An error says that it could not be done.
    pub fn verify(&self, files: &[FileName], tell: &mut dyn FnMut(Finding)) -> Result<(), Fault> {
        let snapshot = match self.database()?.sound_snapshot()? {
            Ok(snapshot) => snapshot,
            Err(flaws) => {
                flaws.into_iter().for_each(|flaw| tell(damage(flaw)));
                let text = "no file was checked, since the damaged pages cannot be followed safely";
                return Err(Fault::new(Code::Damage, text));
            }
        };
        let stored = survey(&snapshot, &mut |text| {
            if files.is_empty() {
                tell(damage(text));
            }
        })?;
        if let Some(file) = files.iter().find(|file| !stored.contains(file)) {
            let text = format!("file {file} does not exist in this region");
            return Err(Fault::new(Code::File, text).suggesting(file.as_ref(), stored));
        }
        for &file in stored.iter().filter(|file| files.is_empty() || files.contains(file)) {
            let counts = match snapshot.entry::<FileDefinition>(file, "") {
                Ok(Some(definition)) if definition.name == file && definition.is_well_formed() => {
                    FileCheck::new(&snapshot, &definition, self.code_page, tell).run()?
                }
                found => {
                    let what = if found == Ok(None) { "is missing" } else { "is damaged" };
                    tell(damage(format!(
                        "file {file}: its definition {what}, so the rest is not checked"
                    )));
                    FileCounts::default()
                }
            };
            tell(Finding::File(file, counts));
        }
        Ok(())
    }
}

fn damage(text: String) -> Finding {
    Finding::Damage(Fault::new(Code::Damage, text))
}

/// Returns the files that have anything stored, and checks the entries that belong to none.
fn survey(
    snapshot: &Snapshot,
    complain: &mut dyn FnMut(String),
) -> Result<BTreeSet<FileName>, Fault> {
    let mut files = BTreeSet::new();
    snapshot.subjects(|subject| match subject {
        EntryKind::Header => {}
        EntryKind::Definition(file)
        | EntryKind::Block(file, _)
        | EntryKind::Leaf(file)
        | EntryKind::Procedure(file) => _ = files.insert(file),
        EntryKind::Group(name)
            if matches!(snapshot.entry::<GroupDefinition>(name, ""), Ok(Some(_))) => {}
        EntryKind::Group(name) => complain(format!("group {name}: its definition is damaged")),
        EntryKind::Unknown => complain("the region has an entry whose key is damaged".into()),
    })?;
    Ok(files)
}
