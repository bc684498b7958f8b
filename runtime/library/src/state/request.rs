//! What a request keeps for its functions.

use m204_values::message::Message;

use super::lists::Lists;
use super::procedures::OpenProcedures;
use super::unloads::Streams;
use crate::field_image::PlanCache;
use crate::memo::Memo;

/// What functions keep until the end of the request, and of any that continues it.
#[derive(Default)]
pub struct RequestState {
    pub plans: PlanCache,
    /// Lines that the call prints, which go out when it returns.
    pub printed: Vec<Vec<u8>>,
    /// Messages with locations of their own, which also go out when the call returns.
    pub messages: Vec<Message>,
    /// What $Sir_Date_Err has set.
    pub(crate) on_date_error: OnError,
    pub(crate) streams: Streams,
    pub(crate) lists: Lists,
    pub(crate) procedures: OpenProcedures,
    /// The index of the image or item that a string has named.
    pub(crate) names: Memo<Naming, usize, MAX_NAMES>,
}

/// How many names of fields, images or items a request remembers.
pub const MAX_NAMES: usize = 1 << 14;

/// What a string is the name of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Naming {
    /// An image among those of a scope.
    Image { scope: u32 },
    /// An item of an image, as `IMAGE:ITEM`.
    FullItem { image: u32 },
    /// An item of an image with NAMESAVE.
    Item { image: u32 },
    /// A field of a screen, as `SCREEN:ITEM`.
    FullField { image: u32 },
    /// A field of a screen.
    Field { image: u32 },
}

impl RequestState {
    /// Frees the $lists, for RELEASE ALL RECORDS and COMMIT RELEASE.
    pub fn release(&mut self) {
        self.lists.release();
    }

    /// The next record of the streamed unload `number`, if one has arrived. `None` means the unload used
    /// last.
    #[inline]
    pub fn take_streamed(&mut self, number: Option<f64>) -> Option<&[u8]> {
        self.streams.take_arrived(number)
    }

    /// Closes the open procedures at END MORE, since they are read within one request only.
    pub fn suspend(&mut self) {
        (self.procedures, self.names) = Default::default();
    }
}

/// What a date function does about an error.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum OnError {
    /// Nothing has been chosen, so errors are ignored.
    #[default]
    Off,
    Cancel,
    Report,
    Ignore,
}
