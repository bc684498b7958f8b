//! Instructions that print, and the division of their lines into pages.

use std::mem;

use m204_compiler::bytecode::{CursorId, FieldId, IntReg, TextReg};
use m204_values::ebcdic::{BLANK, EQUALS};
use m204_values::message::{Code, Fault};
use m204_values::print::{MAX_COLUMN, PrintLine};

use m204_values::text::MAX_LONG_LENGTH;

use super::Machine;

const MOST_SKIPPED: i64 = 1 << 16;

#[derive(Default)]
pub(super) struct Printer {
    pub line: PrintLine,
    /// The lines below the open one that columns of occurrences have already started.
    below: Vec<PrintLine>,
    /// The open line, saved while another is built for a heading or the audit trail.
    aside: Option<PrintLine>,
    headers: Vec<Vec<u8>>,
    trailers: Vec<Vec<u8>>,
    /// How many lines the open page has; `None` before its first.
    lines_on_page: Option<usize>,
    /// `None` if only NEW PAGE ends a page.
    lines_per_page: Option<usize>,
}

/// The purpose of a line that is built while the open line is saved.
#[derive(Clone, Copy)]
pub(super) enum Aside {
    Audit,
    Header(u8),
    Trailer(u8),
}

impl Printer {
    pub fn new(lines_per_page: Option<usize>) -> Self {
        Self { lines_per_page, ..Self::default() }
    }

    pub fn take_headings(&mut self, earlier: Self) {
        (self.headers, self.trailers) = (earlier.headers, earlier.trailers);
    }

    pub fn append(&mut self, text: &[u8]) -> Result<(), Fault> {
        if self.line.len() + text.len() > MAX_LONG_LENGTH {
            return Err(Fault::new(
                Code::Limit,
                format!("a line of output has at most {MAX_LONG_LENGTH} characters"),
            ));
        }
        self.line.append(text);
        Ok(())
    }

    pub fn begin_aside(&mut self) {
        self.aside = Some(mem::take(&mut self.line));
    }

    /// Goes back to the open line, and returns the one that was built aside.
    fn end_aside(&mut self) -> Option<PrintLine> {
        self.aside.take().map(|open| mem::replace(&mut self.line, open))
    }
}

impl Machine<'_, '_> {
    pub(super) fn print_tab(&mut self) {
        self.printer.line.tab(self.session.environment.parameters.frequent.tab_spacing);
    }

    pub(super) fn print_placed(
        &mut self,
        value: TextReg,
        at: IntReg,
        to: IntReg,
    ) -> Result<(), Fault> {
        let (text, columns) = (self.frame[value].clone(), self.columns(at, to)?);
        self.place(&text, columns)
    }

    pub(super) fn print_each(
        &mut self,
        cursor: CursorId,
        field: FieldId,
        count: IntReg,
        at: IntReg,
        to: IntReg,
    ) -> Result<(), Fault> {
        let (columns, record) = (self.columns(at, to)?, self.unit.record(cursor.index()));
        let values = self.code_at(cursor, field)?.into_iter().flat_map(|code| record.values(code));
        let mut values = values.take(self.frame[count] as usize);
        if columns == (None, None) {
            self.printer.append(values.next().unwrap_or_default())?;
            return values.try_for_each(|value| {
                self.printer.append(&[BLANK]).and_then(|()| self.printer.append(value))
            });
        }
        let values: Vec<_> = values.map(<[u8]>::to_vec).collect();
        let Some((first, others)) = values.split_first() else { return Ok(()) };
        self.place(first, columns)?;
        let below = &mut self.printer.below;
        if self.printer.aside.is_none() {
            below.resize_with(below.len().max(others.len()), PrintLine::default);
            below
                .iter_mut()
                .zip(others)
                .for_each(|(line, value)| line.place(columns.0, columns.1, value));
        }
        Ok(())
    }

    pub(super) fn print_record(&mut self, cursor: CursorId, to_audit: bool) -> Result<(), Fault> {
        if !to_audit {
            self.end_open_line()?;
        }
        let (mut lines, mut ends) = (Vec::new(), vec![0]);
        for (field, value) in self.unit.shown_pairs(cursor.index())? {
            self.program.code_page.encode_lossy_onto(&field.name, &mut lines);
            lines.extend([BLANK, EQUALS, BLANK]);
            lines.extend_from_slice(value);
            ends.push(lines.len());
        }
        for line in ends.windows(2).map(|ends| &lines[ends[0]..ends[1]]) {
            if to_audit { self.audit(line) } else { self.put_line(line)? }
        }
        Ok(())
    }

    pub(super) fn end_line(&mut self) -> Result<(), Fault> {
        let mut line = mem::take(&mut self.printer.line);
        let outcome = self.put_line(line.bytes());
        line.clear();
        self.printer.line = line;
        outcome.and_then(|()| {
            mem::take(&mut self.printer.below)
                .iter()
                .try_for_each(|line| self.put_line(line.bytes()))
        })
    }

    /// Ends a line that `...` left open.
    pub(super) fn end_open_line(&mut self) -> Result<(), Fault> {
        self.printer.end_aside();
        if self.printer.line.is_empty() { Ok(()) } else { self.end_line() }
    }

    pub(super) fn skip_lines(&mut self, count: IntReg) -> Result<(), Fault> {
        self.end_open_line()?;
        (0..self.frame[count].min(MOST_SKIPPED)).try_for_each(|_| self.put_line(&[]))
    }

    /// Ends the page, at NEW PAGE and at the end of the request. The next page begins with its first line.
    pub(super) fn finish_page(&mut self) -> Result<(), Fault> {
        self.end_open_line()?;
        self.end_page()
    }

    pub(super) fn end_aside(&mut self, purpose: Aside) {
        let line = self.printer.end_aside().unwrap_or_default();
        let (lines, number) = match purpose {
            Aside::Audit => return self.audit(line.bytes()),
            Aside::Header(number) => (&mut self.printer.headers, usize::from(number).max(1)),
            Aside::Trailer(number) => (&mut self.printer.trailers, usize::from(number).max(1)),
        };
        lines.resize(lines.len().max(number), Vec::new());
        lines[number - 1] = line.bytes().to_vec();
        // Setting the last header or trailer to nothing removes it.
        while lines.pop_if(|last| last.is_empty()).is_some() {}
    }

    pub(super) fn put_line(&mut self, line: &[u8]) -> Result<(), Fault> {
        let Printer { lines_on_page, lines_per_page, trailers, .. } = &self.printer;
        if lines_on_page
            .zip(*lines_per_page)
            .is_some_and(|(lines, most)| lines + trailers.len() >= most)
        {
            self.end_page()?;
        }
        let (printer, code_page) = (&mut self.printer, self.program.code_page);
        if printer.lines_on_page.is_none() {
            self.output.begin_page();
            printer.headers.iter().try_for_each(|header| self.output.print(header, code_page))?;
        }
        *printer.lines_on_page.get_or_insert(printer.headers.len()) += 1;
        self.output.print(line, code_page)
    }

    fn end_page(&mut self) -> Result<(), Fault> {
        let printer = &mut self.printer;
        let Some(lines) = printer.lines_on_page.take().filter(|_| !printer.trailers.is_empty())
        else {
            return Ok(());
        };
        let gap = printer
            .lines_per_page
            .map_or(0, |most| most.saturating_sub(lines + printer.trailers.len()));
        let mut foot = std::iter::repeat_n(&[][..], gap.min(MOST_SKIPPED as usize))
            .chain(printer.trailers.iter().map(Vec::as_slice));
        foot.try_for_each(|line| self.output.print(line, self.program.code_page))
    }

    /// Places an item. If its column is already taken it goes on a new line, or in a heading straight after.
    fn place(&mut self, text: &[u8], (at, to): (Option<u16>, Option<u16>)) -> Result<(), Fault> {
        if self.printer.line.has_passed(at, to, text) {
            if self.printer.aside.is_some() {
                return self.printer.append(text);
            }
            self.end_line()?;
        }
        self.printer.line.place(at, to, text);
        Ok(())
    }

    fn columns(&self, at: IntReg, to: IntReg) -> Result<(Option<u16>, Option<u16>), Fault> {
        let (at, to) = (self.frame[at], self.frame[to]);
        if [at, to].iter().any(|column| !(0..=MAX_COLUMN.into()).contains(column))
            || (to != 0 && to < at)
        {
            return Err(Fault::new(
                Code::Limit,
                format!(
                    "AT {at} TO {to}: columns are from 1 to {MAX_COLUMN}, and TO is not before AT"
                ),
            ));
        }
        Ok(((at != 0).then_some(at as u16), (to != 0).then_some(to as u16)))
    }

    fn audit(&self, line: &[u8]) {
        tracing::info!(target: "audit", "{}", self.program.code_page.decode(line));
    }
}
