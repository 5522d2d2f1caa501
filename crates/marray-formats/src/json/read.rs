//! Reads nested JSON lists. A cell is a number, a boolean or null, or an object with one of those
//! for each band. JSON libraries refuse the bare `NaN` that Python writes, so this is our own.

use std::io::BufRead;

use indexmap::IndexMap;
use marray::message::excerpt;
use marray::{Band, Error, Result, Schema, interrupt, limits};

use crate::fault::{domain, invalid, unsupported};
use crate::file_bytes::{FileBytes, FileStream};
use crate::opened::Opened;
use crate::options::Options;
use crate::plaintext::charset::to_utf8;
use crate::plaintext::collect::{Collector, KindsSeen};
use crate::plaintext::number::{self, Decimal, TextCell};

/// The longest number or name, as it is spelled.
const TOKEN_BYTES: usize = 2048;

/// The values of one cell by band name. A bare value has no name, and a bare null no value.
type NamedCells = Vec<(Option<String>, TextCell)>;

pub fn open(file: FileBytes, options: &Options) -> Result<Opened<'static>> {
    let file = to_utf8(file, options)?;
    let mut bands = IndexMap::<Option<String>, KindsSeen>::new();
    let shape = JsonParser::run(&file, &mut |fields| {
        for (name, cell) in fields.drain(..) {
            bands.entry(name).or_default().add(cell);
        }
        limits::check("number of bands", bands.len() as u128, limits::BANDS as u64)
    })?;
    if bands.is_empty() {
        bands.insert(None, KindsSeen::default());
    }
    if bands.len() > 1 && bands.contains_key(&None) {
        return Err(invalid("some cells are objects, and others are not"));
    }
    let given_type = options.cell_type()?;
    let band = |(name, seen): (&Option<String>, &KindsSeen)| Band {
        name: name.clone(),
        ty: given_type.unwrap_or(seen.cell_type()),
    };
    let schema = Schema::new(domain(&shape, &[])?, bands.iter().map(band).collect());
    let mut collector = Collector::new(&file, schema.map_err(invalid)?)?;
    let mut cells = vec![TextCell::Null; bands.len()];
    JsonParser::run(&file, &mut |fields| {
        interrupt::check()?;
        cells.fill(TextCell::Null);
        for (name, cell) in fields.drain(..) {
            if let Some(band) = bands.get_index_of(&name) {
                cells[band] = cell;
            }
        }
        cells.iter().try_for_each(|&cell| collector.push(cell))
    })?;
    collector.finish()
}

struct JsonParser<'a> {
    stream: FileStream<'a>,
    line: u64,
    /// The length of the lists at each depth, once one has ended.
    shape: Vec<Option<u64>>,
    /// Whether a cell has shown how deep the lists go.
    found_depth: bool,
    token: Vec<u8>,
    fields: NamedCells,
}

type VisitCell<'a> = dyn FnMut(&mut NamedCells) -> Result<()> + 'a;

impl JsonParser<'_> {
    /// Visits every cell, and returns the shape.
    fn run(file: &FileBytes, visit: &mut VisitCell) -> Result<Vec<u64>> {
        let stream = file.stream();
        let shape = Vec::new();
        let token = Vec::new();
        let fields = Vec::new();
        let mut parser = JsonParser { stream, line: 1, shape, found_depth: false, token, fields };
        parser.value(0, visit)?;
        match parser.peek()? {
            None => Ok(parser.shape.into_iter().flatten().collect()),
            Some(_) => Err(parser.fault("there is more after the array")),
        }
    }

    fn fault(&self, problem: impl std::fmt::Display) -> Error {
        invalid(format_args!("{problem}, on line {} at byte {}", self.line, self.stream.position()))
    }

    /// The next byte that is neither white space nor in a comment.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.stream.peek()?.first().copied() {
                Some(byte @ (b' ' | b'\t' | b'\r' | b'\n')) => {
                    self.line += u64::from(byte == b'\n')
                }
                Some(first @ (b'#' | b'/')) => {
                    self.skip_comment(first)?;
                    continue;
                }
                next => return Ok(next),
            }
            self.stream.consume(1);
        }
    }

    /// JSON has no comments, but people write those of JavaScript and Python in it.
    fn skip_comment(&mut self, first: u8) -> Result<()> {
        self.stream.consume(1);
        let is_block = match (first, self.stream.peek()?.first()) {
            (b'#', _) | (_, Some(b'/')) => false,
            (_, Some(b'*')) => true,
            _ => return Err(self.fault("a slash starts no comment")),
        };
        self.stream.consume(is_block.into());
        let mut previous = 0;
        while let Some(&byte) = self.stream.peek()?.first() {
            self.stream.consume(1);
            self.line += u64::from(byte == b'\n');
            let is_end = if is_block { [previous, byte] == *b"*/" } else { byte == b'\n' };
            if is_end {
                return Ok(());
            }
            previous = byte;
        }
        if is_block { Err(self.fault("truncated: a comment has no end")) } else { Ok(()) }
    }

    fn eat(&mut self, byte: u8) -> Result<bool> {
        let found = self.peek()? == Some(byte);
        self.stream.consume(found.into());
        Ok(found)
    }

    fn expected(&mut self, what: &str) -> Error {
        match self.peek() {
            Ok(Some(byte)) => {
                self.fault(format_args!("expected {what}, found '{}'", byte.escape_ascii()))
            }
            Ok(None) => self.fault(format_args!("truncated: expected {what}")),
            Err(error) => error,
        }
    }

    /// Calls `item` for each item up to `close`, and counts them.
    fn items(&mut self, close: u8, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<u64> {
        let mut count = 0;
        while !self.eat(close)? {
            if count > 0 && !self.eat(b',')? {
                return Err(self.expected(&format!("',' or '{}'", char::from(close))));
            }
            if self.peek()? == Some(close) {
                return Err(self.fault("a comma has nothing after it"));
            }
            item(self)?;
            count += 1;
        }
        Ok(count)
    }

    fn value(&mut self, depth: usize, visit: &mut VisitCell) -> Result<()> {
        let is_list = self.eat(b'[')?;
        let fits = if is_list {
            !self.found_depth || depth < self.shape.len()
        } else {
            depth == self.shape.len()
        };
        if !fits && self.peek()?.is_some() {
            return Err(self.fault("the lists are not nested equally deep"));
        }
        if !is_list {
            self.found_depth = true;
            self.record()?;
            return visit(&mut self.fields);
        }
        if depth == limits::AXES {
            return Err(unsupported(format_args!("more than {depth} axes")));
        }
        self.shape.resize(self.shape.len().max(depth + 1), None);
        let count = self.items(b']', |parser| parser.value(depth + 1, visit))?;
        match *self.shape[depth].get_or_insert(count) {
            expected if expected == count => Ok(()),
            expected => Err(self.fault(format_args!("a list has {count} items, not {expected}"))),
        }
    }

    fn record(&mut self) -> Result<()> {
        if !self.eat(b'{')? {
            let cell = self.cell()?;
            if cell != TextCell::Null {
                self.fields.push((None, cell));
            }
            return Ok(());
        }
        let field = |parser: &mut Self| {
            let name = parser.string()?;
            if !parser.eat(b':')? {
                return Err(parser.expected("':'"));
            }
            let cell = parser.cell()?;
            parser.fields.push((Some(name), cell));
            limits::check("number of bands", parser.fields.len() as u128, limits::BANDS as u64)
        };
        self.items(b'}', field).map(drop)
    }

    fn cell(&mut self) -> Result<TextCell> {
        let quoted;
        let text = if self.peek()? == Some(b'"') {
            quoted = self.string()?;
            quoted.trim()
        } else {
            self.take_while(|token| {
                token.last().is_some_and(|b| b.is_ascii_alphanumeric() || b"+-.".contains(b))
            })?;
            if self.token.is_empty() {
                return Err(self.expected("a number"));
            }
            str::from_utf8(&self.token).unwrap_or_default()
        };
        // In a string, "1,234" could be either of two numbers.
        let cell = number::parse(text, Decimal::Point).filter(|_| !text.contains(','));
        cell.ok_or_else(|| self.fault(format_args!("\"{}\" is not a number", excerpt(text))))
    }

    fn string(&mut self) -> Result<String> {
        if self.peek()? != Some(b'"') {
            return Err(self.expected("a name in double quotes"));
        }
        let mut quotes = 0;
        let mut escaped = false;
        self.take_while(|token| {
            let open = quotes < 2;
            let byte = token[token.len() - 1];
            quotes += u8::from(byte == b'"' && !escaped);
            escaped = byte == b'\\' && !escaped;
            open
        })?;
        serde_json::from_slice(&self.token)
            .map_err(|_| self.fault("a string is cut off or is not UTF-8"))
    }

    /// Makes the token the next bytes, as long as `wanted` accepts it with one more.
    fn take_while(&mut self, mut wanted: impl FnMut(&[u8]) -> bool) -> Result<()> {
        self.token.clear();
        while let Some(&byte) = self.stream.peek()?.first() {
            self.token.push(byte);
            if !wanted(&self.token) {
                self.token.pop();
                break;
            }
            if self.token.len() > TOKEN_BYTES {
                return Err(self.fault(format_args!("a value has more than {TOKEN_BYTES} bytes")));
            }
            self.stream.consume(1);
        }
        Ok(())
    }
}
