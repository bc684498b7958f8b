//! The $lists of a request and of a user, and the ways in which work on them fails.

use std::collections::{BTreeMap, HashMap};

use m204_values::message::{Code, Fault};

use super::list::{List, Quota};

/// The $lists of a request.
#[derive(Default)]
pub struct Lists {
    pub slots: Vec<Slot>,
    pub by_owner: HashMap<Owner, Id, foldhash::fast::RandomState>,
}

/// The $lists that outlast their requests.
#[derive(Default)]
pub struct SavedLists {
    pub by_name: BTreeMap<Vec<u8>, List>,
    pub quota: Quota,
}

impl SavedLists {
    /// The approximate memory that the lists take.
    pub fn size(&self) -> usize {
        self.by_name.iter().map(|(name, list)| 256 + name.len() + list.memory()).sum()
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Owner {
    /// A call, and which of its lists this is.
    Call(u32, usize),
    Global(Vec<u8>),
}

#[derive(Clone, Copy)]
pub struct Id(pub usize);

pub struct Slot {
    pub list: List,
    /// The name of the saved list that is used in place of `list`.
    pub global: Option<Vec<u8>>,
    pub image: Option<u16>,
    pub survives_release: bool,
}

impl Id {
    pub fn number(self) -> f64 {
        (self.0 + 1) as f64
    }
}

impl Lists {
    /// Frees the lists, for RELEASE ALL RECORDS.
    pub fn release(&mut self) {
        self.slots
            .iter_mut()
            .filter(|slot| !slot.survives_release)
            .for_each(|slot| slot.list.clear());
    }
}

pub enum Failure {
    /// A return code, and what it means.
    Code(i8, &'static str),
    Cancel(Fault),
}

pub type Outcome<T = f64> = Result<T, Failure>;

pub const FULL_CODE: i8 = -3;
pub const FULL: Failure = Failure::Code(FULL_CODE, "there is no room for more $list items");

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Cancel(fault)
    }
}

impl Failure {
    pub fn cancel(text: impl Into<String>) -> Self {
        Self::Cancel(Fault::new(Code::Function, text))
    }

    pub fn into_fault(self) -> Fault {
        match self {
            Self::Code(_, meaning) => Fault::new(Code::Function, meaning),
            Self::Cancel(fault) => fault,
        }
    }
}
