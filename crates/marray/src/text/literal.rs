//! Parses the text of an array.
//!
//! The cells are read twice: first to learn their shape and types, and only then, when it is
//! clear that the text really has so many, into blocks.

use std::rc::Rc;

use super::cursor::{Cursor, find, trim};
use super::{ATTRS, COORDS, COORDS_BYTES, PACKED, REFERENCE, base64, prefix};
use crate::cell::{Block, CellType, Scalar};
use crate::coords::Coords;
use crate::domain::Domain;
use crate::message::excerpt;
use crate::schema::parse_attrs;
use crate::{Array, Band, Env, Error, Result, Schema, encoding, interrupt, limits, write};

/// Ample for any `numeric`. Parsing one number cannot be interrupted.
const NUMBER_BYTES: usize = 1 << 18;

/// The result is packed, or a reference that the caller must allow or refuse.
pub fn parse_array(env: &Env, text: &str) -> Result<Array> {
    let mut cursor = Cursor::new("marray", text);
    let mut bands = None;
    let mut domain = None;
    if has_prefix(text) {
        bands = (cursor.peek() != Some('[')).then(|| prefix::bands(&mut cursor)).transpose()?;
        if cursor.peek() == Some('[') {
            domain = Some(Domain::try_from(prefix::window(&mut cursor)?)?);
        }
        cursor.expect("=")?;
    }
    if cursor.eat(PACKED) || cursor.eat(REFERENCE) {
        return parse_bytes(env, &cursor, bands, domain);
    }

    let mut survey = Survey::default();
    let mut walk = Walk { cursor: cursor.clone(), shape: Vec::new(), depth: None, cells: 0 };
    walk.level(0, &mut |at, _, record| survey.cell(at, record))?;
    let Walk { cursor: mut end, shape, .. } = walk;
    let coords = end.object_after(COORDS, COORDS_BYTES)?.map(|text| {
        let coords = serde_json::from_str(text).ok().as_ref().and_then(Coords::from_json);
        coords.ok_or_else(|| end.error("the coordinates are not valid"))
    });
    let coords = coords.transpose()?;
    let attrs = end.object_after(ATTRS, limits::ATTRS_BYTES)?;
    end.finish()?;

    let found = Domain::from_shape(&shape)?;
    let domain = domain.unwrap_or_else(|| found.clone());
    if !domain.bounds().iter().map(|span| span.extent()).eq(shape.iter().copied()) {
        return Err(
            cursor.error(format!("domain {domain} does not match cells of shape {shape:?}"))
        );
    }
    let schema = Schema::new(domain, bands.map_or_else(|| survey.bands(&cursor), Ok)?)?;
    if survey
        .fields
        .is_some_and(|fields| fields != schema.is_record().then_some(schema.bands().len()))
    {
        return Err(cursor.error(format!("the cells are not of type {}", schema.type_name())));
    }
    let schema = match attrs {
        Some(attrs) => schema.with_attrs(parse_attrs(attrs)?)?,
        None => schema,
    };

    let schema = schema.with_coords(coords.unwrap_or_default())?;

    limits::check("size in bytes", schema.raw_bytes(), limits::VALUE_BYTES)?;
    let block = |ty| Block::try_zeros(ty, found.cells());
    let mut blocks = schema.types().into_iter().map(block).collect::<Result<Vec<_>>>()?;
    let mut walk = Walk { cursor, shape, depth: None, cells: 0 };
    let lanes = schema.lanes();
    walk.level(0, &mut |at, index, record| {
        for (band, lanes) in lanes.iter().enumerate() {
            let word = record.words().get(band).copied().unwrap_or("null");
            let parts = if lanes.len() == 2 { complex_parts(word) } else { [word, ""] };
            for (block, part) in blocks[lanes.clone()].iter_mut().zip(parts) {
                block.set(index, typed(at, part, block.cell_type())?);
            }
        }
        Ok(())
    })?;
    write::pack_blocks(env, schema, &blocks)
}

/// A bare number. An integer beyond 64 bits counts as a float.
pub fn parse_scalar(text: &str) -> Option<Scalar> {
    let text = trim(text);
    if text.len() > NUMBER_BYTES {
        return None;
    }
    match text.parse::<i128>() {
        Ok(value) if CellType::smallest_for((value, value)).is_some() => Some(Scalar::Int(value)),
        _ => text
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite() || !has_digits(text))
            .map(Scalar::Float),
    }
}

/// Whether an equals sign comes before the cells do.
fn has_prefix(text: &str) -> bool {
    let mut quoted = false;
    let end = find(text, |c| {
        quoted ^= c == '"';
        !quoted && matches!(c, '=' | '{')
    });
    end.is_some_and(|end| {
        text[end..].starts_with('=')
            && ![ATTRS, COORDS].iter().any(|label| text[..=end].ends_with(label))
    })
}

fn parse_bytes(
    env: &Env,
    cursor: &Cursor,
    bands: Option<Vec<Band>>,
    domain: Option<Domain>,
) -> Result<Array> {
    let bytes = base64::decode(trim(cursor.rest()))?.ok_or_else(|| cursor.error("bad base64"))?;
    let array = encoding::import(env, Rc::new(bytes))?;
    if bands.is_some_and(|bands| bands != array.schema.bands())
        || domain.is_some_and(|domain| domain != *array.domain())
    {
        return Err(
            cursor.error(format!("the prefix does not match the data, which is {}", array.schema))
        );
    }
    Ok(array)
}

/// The words of one cell.
enum Record<'a> {
    Bare(&'a str),
    Fields(Vec<&'a str>),
}

impl Record<'_> {
    fn words(&self) -> &[&str] {
        match self {
            Self::Bare(word) => std::slice::from_ref(word),
            Self::Fields(words) => words,
        }
    }
}

/// Goes through nested lists, and checks that they are a box.
struct Walk<'a> {
    cursor: Cursor<'a>,
    /// The extent of each level, or 0 until its first list has ended.
    shape: Vec<u64>,
    /// The level at which the cells are, once one has been seen.
    depth: Option<usize>,
    cells: usize,
}

type Visit<'a> = dyn FnMut(&Cursor, usize, Record) -> Result<()> + 'a;

impl Walk<'_> {
    fn level(&mut self, level: usize, visit: &mut Visit) -> Result<()> {
        let start = self.cursor.clone();
        let close = [("{", "}"), ("[", "]")].into_iter().find(|(open, _)| self.cursor.eat(open));
        if self.depth.is_some_and(|depth| (level < depth) != close.is_some()) {
            return Err(start.error("lists and cells are mixed on one level"));
        }
        let Some((_, close)) = close else { return self.cell(level, visit) };
        limits::check("number of axes", level as u128 + 1, limits::AXES as u64)?;
        if self.shape.len() == level {
            self.shape.push(0);
        }
        let mut count = 0;
        while count == 0 || self.cursor.eat(",") {
            self.level(level + 1, visit)?;
            count += 1;
        }
        if !self.cursor.eat(close) {
            return Err(self.cursor.error(format!("expected \",\" or \"{close}\"")));
        }
        match std::mem::replace(&mut self.shape[level], count) {
            first if first == 0 || first == count => Ok(()),
            first => Err(start.error(format!(
                "a list has {count} items, but the first on its level has {first}"
            ))),
        }
    }

    fn cell(&mut self, level: usize, visit: &mut Visit) -> Result<()> {
        let start = self.cursor.clone();
        let record = match self.cursor.eat("(") {
            true => {
                Record::Fields(self.cursor.list(")", ("number of bands", limits::BANDS), word)?)
            }
            false => Record::Bare(word(&mut self.cursor)?),
        };
        let is_long = start.rest().len() - self.cursor.rest().len() > 1 << 8;
        if is_long || self.cells.is_multiple_of(1 << 8) {
            interrupt::check()?;
        }
        self.depth = Some(level);
        self.cells += 1;
        visit(&start, self.cells - 1, record)
    }
}

fn word<'a>(cursor: &mut Cursor<'a>) -> Result<&'a str> {
    match cursor.take_while(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '+')) {
        "" => Err(cursor.error("expected a cell")),
        word => {
            limits::check("length of a number", word.len() as u128, NUMBER_BYTES as u64)?;
            Ok(word)
        }
    }
}

/// What the first pass learns of the cells.
#[derive(Default)]
struct Survey {
    /// The number of fields, or `None` inside for bare cells. A bare null fits both.
    fields: Option<Option<usize>>,
    bands: Vec<Seen>,
}

#[derive(Default, Clone)]
struct Seen {
    bools: bool,
    floats: bool,
    complex: bool,
    integers: Option<(i128, i128)>,
}

impl Survey {
    fn cell(&mut self, at: &Cursor, record: Record) -> Result<()> {
        let fields = match &record {
            Record::Bare(word) if is_null(word) => return Ok(()),
            Record::Bare(_) => None,
            Record::Fields(words) => Some(words.len()),
        };
        if *self.fields.get_or_insert(fields) != fields {
            return Err(at.error("cells have different numbers of bands"));
        }
        self.bands.resize(record.words().len(), Seen::default());
        for (seen, word) in
            self.bands.iter_mut().zip(record.words()).filter(|(_, word)| !is_null(word))
        {
            match (truth(word), word.parse::<i128>()) {
                (Some(_), _) => seen.bools = true,
                (_, Ok(value)) => {
                    let (min, max) = seen.integers.unwrap_or((value, value));
                    seen.integers = Some((min.min(value), max.max(value)));
                }
                _ if word.ends_with(['i', 'j']) => (seen.floats, seen.complex) = (true, true),
                _ => seen.floats = true,
            }
        }
        Ok(())
    }

    /// The types that NumPy would infer.
    fn bands(&self, at: &Cursor) -> Result<Vec<Band>> {
        let infer = |seen: &Seen| match *seen {
            Seen { bools: true, floats: false, integers: None, .. } => Ok(CellType::Bool),
            Seen { bools: true, .. } => Err(at.error("booleans and numbers are mixed")),
            Seen { complex: true, .. } => Ok(CellType::Complex128),
            Seen { floats: false, integers: Some(range), .. } => {
                Ok(if !CellType::Int64.holds(range) && range.0 >= 0 {
                    CellType::Uint64
                } else {
                    CellType::Int64
                })
            }
            _ => Ok(CellType::Float64),
        };
        let Some(Some(_)) = self.fields else {
            return Ok(vec![Band::plain(infer(self.bands.first().unwrap_or(&Seen::default()))?)]);
        };
        let band = |(index, seen)| Ok(Band::named(format!("b{}", index + 1), infer(seen)?));
        self.bands.iter().enumerate().map(band).collect()
    }
}

fn is_null(word: &str) -> bool {
    word.eq_ignore_ascii_case("null")
}

fn truth(word: &str) -> Option<bool> {
    let is = |names: [&str; 2]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
    is(["t", "true"]).then_some(true).or(is(["f", "false"]).then_some(false))
}

/// The real and imaginary part of `1.5-2i`, `2j` or `1.5`.
fn complex_parts(word: &str) -> [&str; 2] {
    let Some(word) = word.strip_suffix(['i', 'j']) else {
        return [word, if is_null(word) { word } else { "0" }];
    };
    let starts_part = |&(at, _): &(usize, &str)| at > 0 && !word[..at].ends_with(['e', 'E']);
    match word.rmatch_indices(['+', '-']).find(starts_part) {
        Some((at, _)) if !is_null(&word[..at]) => [&word[..at], &word[at..]],
        _ if is_null(word) => ["0", ""],
        _ => ["0", word],
    }
}

fn has_digits(word: &str) -> bool {
    word.bytes().any(|byte| byte.is_ascii_digit())
}

pub(super) fn is_integer(word: &str) -> bool {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    has_digits(digits) && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn typed(at: &Cursor, word: &str, ty: CellType) -> Result<Option<Scalar>> {
    let value = match ty {
        _ if is_null(word) => return Ok(None),
        CellType::Bool if matches!(word, "0" | "1") => Some(Scalar::Int((word == "1").into())),
        CellType::Bool => truth(word).map(|value| Scalar::Int(value.into())),
        CellType::Float32 => word.parse::<f32>().ok().map(|value| Scalar::Float(value.into())),
        CellType::Float64 => word.parse().ok().map(Scalar::Float),
        _ => is_integer(word).then(|| Scalar::Int(word.parse().unwrap_or(i128::MAX))),
    };
    let value = value
        .ok_or_else(|| at.error(format!("\"{}\" is not a value of type {ty}", excerpt(word))))?;
    let fits = match value {
        Scalar::Int(value) => ty.holds((value, value)),
        Scalar::Float(value) => value.is_finite() || !has_digits(word),
    };
    match fits {
        true => Ok(Some(value)),
        false => Err(Error::OutOfRange { value: format!("value {}", excerpt(word)), target: ty }),
    }
}
