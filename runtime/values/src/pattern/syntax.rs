//! Reading the text of a pattern.

use super::bits::Bits;
use super::tree::{Choice, Part};
use crate::ebcdic::{CodePage, EXCLAMATION_MARK, NINE, ZERO, syntax_character};

/// The runs of bytes that are `a` to `z` and `A` to `Z` in every code page.
const LETTERS: [(u8, u8); 6] =
    [(0x81, 0x89), (0x91, 0x99), (0xA2, 0xA9), (0xC1, 0xC9), (0xD1, 0xD9), (0xE2, 0xE9)];

pub(super) fn read(text: &[u8], code_page: CodePage) -> Read<Choice> {
    Reader { rest: text, code_page }.alternatives(false)
}

struct Reader<'a> {
    rest: &'a [u8],
    code_page: CodePage,
}

type Read<T> = Result<T, &'static str>;

impl Reader<'_> {
    fn peek(&self) -> Option<char> {
        self.rest.first().map(|&byte| self.meaning(byte))
    }

    fn meaning(&self, byte: u8) -> char {
        syntax_character(self.code_page.decode_byte(byte), self.code_page)
    }

    fn eat(&mut self, expected: char) -> bool {
        self.peek() == Some(expected) && self.rest.split_off_first().is_some()
    }

    fn alternatives(&mut self, is_nested: bool) -> Read<Choice> {
        let (mut alternatives, mut parts) = (Vec::new(), Vec::new());
        loop {
            if self.eat(',') {
                alternatives.push(std::mem::take(&mut parts));
            } else if self.rest.is_empty() && is_nested {
                return Err("a ( has no )");
            } else if self.peek() == Some(')') && !is_nested {
                return Err("a ) has no (");
            } else if self.rest.is_empty() || self.eat(')') {
                alternatives.push(parts);
                return Ok(Choice(alternatives));
            } else {
                parts.push(self.part(is_nested)?);
            }
        }
    }

    fn part(&mut self, is_nested: bool) -> Read<Part> {
        Ok(if self.eat('*') {
            Part::AnyRun
        } else if self.eat('+') {
            Part::OneOf(Bits::range(0, u8::MAX))
        } else if self.eat('#') {
            Part::OneOf(Bits::range(ZERO, NINE))
        } else if self.eat('@') {
            Part::OneOf(LETTERS.map(|(low, high)| Bits::range(low, high)).into_iter().sum())
        } else if self.eat('(') {
            Part::Repeat { least: 1, most: 1, choice: self.alternatives(true)? }
        } else if self.eat('/') {
            let least = self.count()?;
            let most = if self.eat('-') { self.count()? } else { least };
            if most < least || !self.eat('(') {
                return Err("a repeat is /n(pattern) or /m-n(pattern), with m no more than n");
            }
            Part::Repeat { least, most, choice: self.alternatives(true)? }
        } else {
            let low = self.byte()?;
            let high = if is_nested && self.eat('-') { self.byte()? } else { low };
            if high < low {
                return Err("a range runs backward");
            }
            Part::OneOf(Bits::range(low, high))
        })
    }

    fn byte(&mut self) -> Read<u8> {
        if self.eat('=') {
            let [high, low] = [self.digit(16), self.digit(16)];
            return high
                .zip(low)
                .map(|(high, low)| high << 4 | low)
                .ok_or("= needs two hexadecimal digits");
        }
        // Where the escape's byte is a letter, as Ü is in code page 273, it escapes only special characters.
        if !self.eat('!')
            && let [EXCLAMATION_MARK, next, ..] = *self.rest
            && (next == EXCLAMATION_MARK || "*+#@()/,-=".contains(self.meaning(next)))
        {
            self.rest = &self.rest[1..];
        }
        self.rest.split_off_first().copied().ok_or("it ends where a character should be")
    }

    fn count(&mut self) -> Read<u8> {
        const RULE: &str = "a repeat count is from 0 to 255";
        let first = self.digit(10).ok_or(RULE)?;
        std::iter::from_fn(|| self.digit(10))
            .try_fold(first, |count, digit| count.checked_mul(10)?.checked_add(digit))
            .ok_or(RULE)
    }

    fn digit(&mut self, radix: u32) -> Option<u8> {
        let digit = self.peek()?.to_digit(radix)?;
        self.rest = &self.rest[1..];
        Some(digit as u8)
    }
}
