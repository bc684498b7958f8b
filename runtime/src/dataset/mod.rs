//! Sequential data sets, kept in host files.
//!
//! A job names data sets, never paths. A name reaches a host file only through a [`DataDefinition`]
//! that whoever runs the job has given.

mod reader;
mod writer;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use reader::Reader;
pub use writer::{Writer, descriptor_word};

use crate::ebcdic::CodePage;
use crate::message::{Code, Fault};
use crate::replacement::Replacement;

/// The longest record, with its descriptor word if it has one.
pub const MAX_RECORD_LENGTH: u16 = 32_760;
const DESCRIPTOR_LENGTH: usize = 4;
const CARD_LENGTH: usize = 80;

/// RECFM.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RecordFormat {
    /// EBCDIC records of one length, with nothing between them.
    Fixed,
    /// EBCDIC records, each after a record descriptor word.
    Variable,
    /// Lines of Unicode text.
    Text,
}

impl FromStr for RecordFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Blocking and control characters make no difference to a host file.
        match text.to_ascii_uppercase().trim_end_matches(['B', 'A', 'M']) {
            "F" => Ok(Self::Fixed),
            "V" => Ok(Self::Variable),
            "TEXT" => Ok(Self::Text),
            _ => Err(format!("the record formats are F, V and TEXT, not {text}")),
        }
    }
}

/// Binds the name of a data set to a host file, as a DD statement does.
/// It is parsed from `NAME=PATH[,recfm=F|V|TEXT][,lrecl=N]`.
#[derive(Clone, Debug)]
pub struct DataDefinition {
    name: String,
    path: PathBuf,
    format: Option<RecordFormat>,
    record_length: Option<u16>,
}

impl DataDefinition {
    /// The name of the data set, in upper case.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The host file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The same data set in another host file.
    #[must_use]
    pub fn at(&self, path: PathBuf) -> Self {
        Self { path, ..self.clone() }
    }
}

impl FromStr for DataDefinition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORM: &str = "the form is NAME=PATH[,recfm=F|V|TEXT][,lrecl=N]";
        let (name, mut path) = text.split_once('=').ok_or(FORM)?;
        let (mut format, mut record_length) = (None, None);
        // Options are taken from the right, so that a path may have commas in it.
        while let Some((before, (option, value))) =
            path.rsplit_once(',').and_then(|(before, last)| Some((before, last.split_once('=')?)))
        {
            match option.to_ascii_lowercase().as_str() {
                "recfm" => format = Some(value.parse()?),
                "lrecl" => record_length = Some(parse_record_length(value)?),
                _ => return Err(format!("{option} is no option: {FORM}")),
            }
            path = before;
        }
        if name.is_empty() || path.is_empty() {
            return Err(FORM.into());
        }
        Ok(Self { name: name.to_uppercase(), path: path.into(), format, record_length })
    }
}

/// The value of LRECL.
pub fn parse_record_length(text: &str) -> Result<u16, String> {
    let length = text.parse().ok().filter(|length| (1..=MAX_RECORD_LENGTH).contains(length));
    length.ok_or_else(|| format!("LRECL is from 1 to {MAX_RECORD_LENGTH}, not {text}"))
}

/// What DEFINE DATASET or ALLOCATE says about a data set.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Description {
    pub like: Option<String>,
    pub dd_name: Option<String>,
    pub data_set_name: Option<String>,
    pub format: Option<RecordFormat>,
    pub record_length: Option<u16>,
    /// Whether RECFM ends in A: each printed line begins with an ASA control character.
    pub has_control: Option<bool>,
    pub appends: Option<bool>,
    /// OLD: the data set must exist already.
    pub is_old: Option<bool>,
}

/// The data sets of a region.
#[derive(Clone, Default)]
pub struct Datasets {
    bindings: BTreeMap<String, DataDefinition>,
    descriptions: BTreeMap<String, Description>,
    /// The temporary data sets, which have no name on the host.
    scratch: BTreeMap<String, Arc<tempfile::NamedTempFile>>,
    /// Those that the running job has brought along in its JCL.
    in_stream: BTreeMap<String, (DataDefinition, Arc<tempfile::NamedTempFile>)>,
}

/// Where a data set is, and its form.
struct Located {
    path: PathBuf,
    format: RecordFormat,
    record_length: Option<usize>,
    has_control: bool,
    appends: bool,
}

fn fault(text: String) -> Fault {
    Fault::new(Code::Dataset, text)
}

impl Datasets {
    pub fn bind(&mut self, definition: DataDefinition) {
        self.bindings.insert(definition.name.clone(), definition);
    }

    /// Replaces the in-stream data sets. Each is read as cards, unless its name is bound.
    pub fn supply(&mut self, datasets: &[(String, Vec<Arc<str>>)]) -> Result<(), Fault> {
        self.in_stream.clear();
        for (name, lines) in datasets {
            let cards: String = lines.iter().map(|line| format!("{line:CARD_LENGTH$}\n")).collect();
            let file = tempfile::NamedTempFile::new()
                .and_then(|file| std::fs::write(&file, cards).map(|()| file))
                .map_err(|error| fault(format!("data set {name} cannot be made: {error}")))?;
            let longest =
                lines.iter().map(|line| line.chars().count()).fold(CARD_LENGTH, usize::max);
            let definition = DataDefinition {
                name: name.clone(),
                path: file.path().to_owned(),
                format: Some(RecordFormat::Text),
                record_length: Some(longest.min(MAX_RECORD_LENGTH.into()) as u16),
            };
            self.in_stream.insert(name.clone(), (definition, Arc::new(file)));
        }
        Ok(())
    }

    /// DEFINE DATASET.
    pub fn define(&mut self, name: &str, own: &Description) -> Result<(), Fault> {
        let model = match &own.like {
            Some(like) => self
                .descriptions
                .get(like)
                .ok_or_else(|| fault(format!("data set {like} is not defined")))?,
            None => &Description::default(),
        };
        self.descriptions.insert(name.to_owned(), own.over(model));
        Ok(())
    }

    /// ALLOCATE. A data set that is not OLD, is not bound, and has no lasting name is a temporary one.
    pub fn allocate(&mut self, name: &str, own: &Description) -> Result<(), Fault> {
        let earlier = self.descriptions.get(name).filter(|_| own.like.is_none());
        self.define(name, &earlier.map_or(own.clone(), |earlier| own.over(earlier)))?;
        let description = &self.descriptions[name];
        let is_temporary = description.is_old != Some(true)
            && description.data_set_name.as_ref().is_none_or(|name| name.starts_with('&'));
        if self.binding(name).is_none() && is_temporary && !self.scratch.contains_key(name) {
            let file = tempfile::NamedTempFile::new()
                .map_err(|error| fault(format!("data set {name} cannot be made: {error}")))?;
            self.scratch.insert(name.to_owned(), Arc::new(file));
        }
        self.locate(name).map(drop)
    }

    /// FREE. It is no error if the name is not allocated.
    pub fn free(&mut self, name: &str) {
        self.descriptions.remove(name);
        self.scratch.remove(name);
    }

    pub fn open_input(&self, name: &str, code_page: CodePage) -> Result<Reader, Fault> {
        let located = self.locate(name)?;
        let file = File::open(&located.path).map_err(|error| located.cannot_open(name, &error))?;
        Ok(Reader::new(name, file, located.format, located.record_length, code_page))
    }

    pub fn open_output(&self, name: &str, code_page: CodePage) -> Result<Writer, Fault> {
        let located = self.locate(name)?;
        Writer::open(name, &located, code_page).map_err(|error| located.cannot_open(name, &error))
    }

    /// The host file as it is, whatever its record format.
    pub fn open_bytes(&self, name: &str) -> Result<File, Fault> {
        let located = self.locate(name)?;
        File::open(&located.path).map_err(|error| located.cannot_open(name, &error))
    }

    /// New bytes for the host file, which must not be one of `region`.
    pub fn replace_bytes(&self, name: &str, region: Option<&Path>) -> Result<Replacement, Fault> {
        let located = self.locate(name)?;
        if located.appends {
            return Err(fault(format!(
                "data set {name} is for appending, and a dump needs all of it"
            )));
        }
        Replacement::begin(&located.path, region).map_err(|error| located.cannot_open(name, &error))
    }

    /// Refuses a name that reaches no file. The file need not exist.
    pub fn require_bound(&self, name: &str) -> Result<(), Fault> {
        self.locate(name).map(drop)
    }

    /// Whether two names reach the same ordinary file, which may have yet to be made.
    pub fn are_same(&self, first: &str, second: &str) -> bool {
        let [first, second] = [first, second].map(|name| {
            let path = self.locate(name).ok()?.path;
            match path.canonicalize() {
                Ok(path) => Some(path).filter(|path| path.is_file()),
                Err(_) => std::path::absolute(path).ok(),
            }
        });
        first.is_some() && first == second
    }

    fn binding(&self, name: &str) -> Option<&DataDefinition> {
        let description = self.descriptions.get(name);
        let aliases = description
            .into_iter()
            .flat_map(|description| description.dd_name.iter().chain(&description.data_set_name));
        let mut names = [name].into_iter().chain(aliases.map(String::as_str));
        let bound = names.clone().find_map(|name| self.bindings.get(name));
        bound.or_else(|| names.find_map(|name| Some(&self.in_stream.get(name)?.0)))
    }

    fn locate(&self, name: &str) -> Result<Located, Fault> {
        let (binding, description) =
            (self.binding(name), self.descriptions.get(name).cloned().unwrap_or_default());
        let scratch = self.scratch.get(name).map(|file| file.path());
        let path = binding.map(|binding| binding.path.as_path()).or(scratch).ok_or_else(|| {
            fault(format!(
                "data set {name} is not bound to a file: run the job with --dd {name}=PATH"
            ))
            .suggesting(name, self.bindings.keys())
        })?;
        let record_length =
            binding.and_then(|binding| binding.record_length).or(description.record_length);
        let unstated = match (record_length, binding) {
            (Some(_), _) => RecordFormat::Fixed,
            (None, Some(_)) => RecordFormat::Text,
            (None, None) => RecordFormat::Variable,
        };
        let format =
            binding.and_then(|binding| binding.format).or(description.format).unwrap_or(unstated);
        Ok(Located {
            path: path.to_owned(),
            format,
            record_length: record_length.map(usize::from),
            has_control: description.has_control == Some(true) && format != RecordFormat::Text,
            appends: description.appends == Some(true),
        })
    }
}

impl Description {
    /// This description, with what it leaves out taken from `model`.
    fn over(&self, model: &Self) -> Self {
        Self {
            like: None,
            dd_name: self.dd_name.clone().or(model.dd_name.clone()),
            data_set_name: self.data_set_name.clone().or(model.data_set_name.clone()),
            format: self.format.or(model.format),
            record_length: self.record_length.or(model.record_length),
            has_control: self.has_control.or(model.has_control),
            appends: self.appends.or(model.appends),
            is_old: self.is_old.or(model.is_old),
        }
    }
}

impl Located {
    fn cannot_open(&self, name: &str, error: &std::io::Error) -> Fault {
        fault(format!("data set {name} cannot be opened: {}: {error}", self.path.display()))
    }
}
