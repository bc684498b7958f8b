//! An output stream of an unload.

use m204_compiler::fuel;
use m204_host::dataset::Writer;
use m204_library::unload::{OutputRecord, Producer};
use m204_values::message::{Code, Fault};
use m204_values::sort_key::{Key, sort_by};

/// The limit on a sorted stream, since the sort is done in memory.
const MAX_SORTED_BYTES: usize = 1 << 30;

pub(crate) enum Sink {
    Nowhere,
    Caller,
    Dataset(Writer),
}

impl Sink {
    pub fn publish(&mut self) -> Result<(), Fault> {
        if let Self::Dataset(writer) = self { writer.publish() } else { Ok(()) }
    }

    #[inline(always)]
    fn write(&mut self, record: &[u8], producer: &Producer) -> Result<(), Fault> {
        match self {
            Self::Nowhere => Ok(()),
            Self::Caller => producer.send_record(record),
            Self::Dataset(writer) => writer.write(record),
        }
    }
}

pub(crate) struct Stream {
    pub record: OutputRecord,
    name: String,
    sink: Sink,
    producer: Producer,
    count: u64,
    sort_keys: Vec<(Key, bool)>,
    /// The records that wait to be sorted, and where each begins and ends.
    held: Vec<u8>,
    extents: Vec<[u32; 2]>,
}

impl Stream {
    pub(crate) fn new(
        fuel::Stream { name, sort_keys }: fuel::Stream,
        sink: Sink,
        producer: Producer,
    ) -> Self {
        let (record, held, extents) = Default::default();
        Self { record, name, sink, producer, count: 0, sort_keys, held, extents }
    }

    /// Writes the record unless it is empty, and begins another.
    #[inline(always)]
    pub fn write(&mut self) -> Result<(), Fault> {
        match self.record.bytes() {
            [] => {}
            record if self.sort_keys.is_empty() => {
                self.sink.write(record, &self.producer).map(|()| self.count += 1)?
            }
            _ => self.hold()?,
        }
        self.record.clear();
        Ok(())
    }

    /// Writes what has been held back, and returns the stream's line of the summary.
    pub(crate) fn finish(mut self) -> Result<String, Fault> {
        if !self.producer.interrupt().is_raised() {
            let record =
                |at: usize| &self.held[self.extents[at][0] as usize..self.extents[at][1] as usize];
            sort_by(&self.sort_keys, self.extents.len(), record)
                .try_for_each(|at| self.sink.write(record(at), &self.producer))?;
            self.count += self.extents.len() as u64;
            self.sink.publish()?;
        }
        Ok(format!("{} output records to {}", self.count, self.name))
    }

    fn hold(&mut self) -> Result<(), Fault> {
        if self.held.len() + size_of_val(&self.extents[..]) > MAX_SORTED_BYTES {
            (self.held, self.extents) = Default::default();
            return Err(Fault::new(
                Code::Limit,
                format!("SORT holds at most {MAX_SORTED_BYTES} bytes of stream {}", self.name),
            ));
        }
        let start = self.held.len() as u32;
        self.held.extend_from_slice(self.record.bytes());
        self.extents.push([start, self.held.len() as u32]);
        Ok(())
    }
}
