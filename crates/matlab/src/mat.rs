//! Level 5 MAT-files.

use crate::error::Result;
use crate::{Class, Fault, Fields, Grid, Value, limits};

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const CELL_CLASS: u32 = 1;
const STRUCT_CLASS: u32 = 2;
const CHAR_CLASS: u32 = 4;
const OBJECT_CLASS: u32 = 17;
const UTF8: u32 = 16;
const COMPLEX_FLAG: u32 = 0x800;
const LOGICAL_FLAG: u32 = 0x200;

/// Tagged elements, one after another.
struct Elements<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

fn unread(class: &str) -> Value {
    Value::Unknown(Fault::Object { class: class.into() }.into())
}

impl<'a> Elements<'a> {
    fn within<'b>(&self, bytes: &'b [u8]) -> Elements<'b> {
        Elements { bytes, big_endian: self.big_endian }
    }

    fn unsigned(&self, bytes: &[u8]) -> u64 {
        let append = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    /// The type and the bytes of the next element.
    fn next(&mut self) -> Option<(u32, &'a [u8])> {
        let tag = self.unsigned(self.bytes.get(..4)?) as u32;
        // Up to four bytes of data are packed into the tag.
        let (start, length) = match tag >> 16 {
            0 => (8, self.unsigned(self.bytes.get(4..8)?) as usize),
            short => (4, short as usize),
        };
        let data = self.bytes.get(start..)?.get(..length)?;
        let end = if tag == COMPRESSED { start + length } else { (start + length).next_multiple_of(8) };
        self.bytes = self.bytes.get(end..).unwrap_or_default();
        Some((tag & 0xffff, data))
    }

    fn numbers(&mut self) -> Option<Vec<f64>> {
        let (kind, data) = self.next()?;
        let width = match kind {
            1 | 2 | 16 => 1,
            3 | 4 | 17 => 2,
            5 | 6 | 7 | 18 => 4,
            9 | 12 | 13 => 8,
            _ => return None,
        };
        let convert = |bits: u64| match kind {
            7 => f32::from_bits(bits as u32).into(),
            9 => f64::from_bits(bits),
            1 | 3 | 5 | 12 => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
            _ => bits as f64,
        };
        Some(data.chunks_exact(width).map(|bytes| convert(self.unsigned(bytes))).collect())
    }

    fn text(&mut self) -> Option<String> {
        Some(String::from_utf8_lossy(self.next()?.1).into_owned())
    }

    /// The codes of so many characters.
    fn characters(&mut self, count: usize) -> Option<Vec<f64>> {
        let (kind, bytes) = self.within(self.bytes).next()?;
        // MATLAB and SciPy count characters. Octave counts bytes, and so tears a letter apart.
        match str::from_utf8(bytes).ok().filter(|text| kind == UTF8 && text.chars().count() == count) {
            Some(text) => Some(text.chars().map(|c| u32::from(c).into()).collect()),
            None => self.numbers(),
        }
    }

    /// The next element, which is a matrix inside another.
    fn inner(&mut self, depth: usize) -> Option<Value> {
        match self.next()?.1 {
            [] => Some(Value::empty()),
            bytes => Some(self.within(bytes).matrix(depth + 1)?.1),
        }
    }

    fn fields(&mut self, depth: usize) -> Option<Value> {
        let (width, names) = (*self.numbers()?.first()? as usize, self.next()?.1);
        let mut fields = Fields::default();
        for name in names.chunks(width.max(1)) {
            let name = String::from_utf8_lossy(name.split(|&byte| byte == 0).next()?);
            fields.entries.push((name.into(), self.inner(depth)?));
        }
        Some(fields.into())
    }

    /// The name and the content of the matrix that these elements make up.
    fn matrix(mut self, depth: usize) -> Option<(String, Value)> {
        let flags = self.numbers().and_then(|flags| flags.first().copied()).unwrap_or(0.0) as u32;
        let class = flags & 0xff;
        if class == OBJECT_CLASS {
            // Its name, the system of classes, and its class.
            let [name, _, class] = [(); 3].map(|()| self.text().unwrap_or_default());
            return Some((name, unread(&class)));
        }
        let (shape, name) = (self.numbers()?, self.text()?);
        let [rows, columns] = shape[..] else {
            return Some((name, unread("array of more than two dimensions")));
        };
        let (rows, columns) = (rows as usize, columns as usize);
        let count = rows.checked_mul(columns)?;
        let array = |class, items: Vec<f64>| {
            (items.len() == count).then(|| Value::array(class, Grid { rows, columns, items }))
        };
        let content = match class {
            _ if flags & COMPLEX_FLAG != 0 => unread("complex array"),
            _ if depth + 2 > limits::NESTING => unread("value that is nested so deeply"),
            _ if rows.max(columns) > limits::FILE => return None,
            CELL_CLASS => {
                Grid { rows, columns, items: (0..count).map(|_| self.inner(depth)).collect::<Option<_>>()? }
                    .into()
            }
            STRUCT_CLASS if count == 1 => self.fields(depth)?,
            STRUCT_CLASS => unread("array of structs"),
            CHAR_CLASS => {
                array(Class::Char, self.characters(count)?).unwrap_or_else(|| unread("text in this encoding"))
            }
            6..=15 => array(
                if flags & LOGICAL_FLAG == 0 { Class::Double } else { Class::Logical },
                self.numbers()?,
            )?,
            5 => unread("sparse matrix"),
            _ => unread("object"),
        };
        Some((name, content))
    }
}

/// The variables in a MAT-file of version 5 to 7. Those of a kind that cannot be read are unknown.
pub fn read_mat(bytes: &[u8]) -> Result<Fields> {
    let big_endian = match bytes.get(124..128) {
        Some(b"\x00\x01IM") => false,
        Some(b"\x01\x00MI") => true,
        _ => return Err(Fault::Damaged("this is not a MAT-file of version 5 to 7; save it with -v7").into()),
    };
    let contents = contents(Elements { bytes: &bytes[128..], big_endian });
    Ok(contents.ok_or(Fault::Damaged("the MAT-file is damaged, or holds more than 256 MiB"))?)
}

fn contents(mut elements: Elements<'_>) -> Option<Fields> {
    let (mut variables, mut room) = (Fields::default(), limits::FILE);
    while !elements.bytes.is_empty() {
        let (mut kind, mut bytes) = elements.next()?;
        let inflated;
        if kind == COMPRESSED {
            inflated = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(bytes, room).ok()?;
            room = room.checked_sub(inflated.len())?;
            (kind, bytes) = elements.within(&inflated).next()?;
        }
        (kind == MATRIX).then_some(())?;
        let (name, value) = elements.within(bytes).matrix(0)?;
        // What objects hold is stored in an array of bytes without a name.
        variables.entries.extend((!name.is_empty()).then(|| (name.into(), value)));
    }
    Some(variables)
}
