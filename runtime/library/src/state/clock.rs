//! The local time.

use std::cell::Cell;
use std::time::{SystemTime, UNIX_EPOCH};

use jiff::ZonedDateTime;
use jiff::civil::{DateTime, Time};
use rustix::time::{ClockId, clock_gettime};

#[derive(Clone, Default)]
pub struct Clock {
    /// The time that the clock stands at, if it is fixed.
    pub fixed: Option<DateTime>,
    /// The latest second since 1970 that was asked for, and its local time, which is slow to work out.
    latest: Cell<Option<(u64, DateTime)>>,
}

impl Clock {
    pub fn now(&self) -> DateTime {
        self.fixed.or_else(|| self.within_latest_second()).unwrap_or_else(|| {
            let now = ZonedDateTime::now();
            self.latest
                .set(u64::try_from(now.timestamp().as_second()).ok().zip(Some(now.datetime())));
            now.datetime()
        })
    }

    /// It asks a clock that may be some milliseconds behind, and is far quicker to read.
    #[inline]
    pub fn year(&self) -> i16 {
        match self.latest.get().filter(|_| self.fixed.is_none()) {
            Some((second, local))
                if clock_gettime(ClockId::RealtimeCoarse).tv_sec as u64 == second =>
            {
                local.year()
            }
            _ => self.now().year(),
        }
    }

    fn within_latest_second(&self) -> Option<DateTime> {
        let ((second, local), now) =
            (self.latest.get()?, SystemTime::now().duration_since(UNIX_EPOCH).ok()?);
        let time =
            Time::new(local.hour(), local.minute(), local.second(), now.subsec_nanos() as i32);
        (now.as_secs() == second).then_some(local.date().to_datetime(time.ok()?))
    }
}
