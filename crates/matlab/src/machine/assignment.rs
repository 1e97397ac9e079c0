//! Assignments to variables, and to parts of them.

use std::sync::Arc;

use super::Machine;
use crate::error::{Result, unsupported};
use crate::grid::Index;
use crate::syntax::{Expression, Name, Suffix, Target};
use crate::{Class, Fault, Fields, Grid, Value};

/// A suffix with its values.
enum Part {
    Elements(Vec<Index>),
    Content(Vec<Index>),
    Field(String),
}

impl Machine<'_> {
    pub(crate) fn store(&mut self, name: &Name, value: Value) -> Result<()> {
        self.walk(&value, 0, &mut |_| {})?;
        match self.space.frame.variables.get_mut(name) {
            Some(slot) => *slot = value,
            None => *self.spend(8 + name.len()).map(|()| self.space.slot(name))? = value,
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, targets: &[Target], expression: &Expression) -> Result<()> {
        if let [target] = targets {
            let deletes = matches!(expression, Expression::Constant(value) if value.shape() == (0, 0));
            let value = self.value(expression)?;
            return self.assign_one(target, value, deletes);
        }
        let values = self.values(expression, targets.len())?;
        if values.len() < targets.len() {
            return Err(
                Fault::Type { expected: "a value for each name", found: values.len().to_string() }.into()
            );
        }
        targets.iter().zip(values).try_for_each(|(target, value)| self.assign_one(target, value, false))
    }

    fn assign_one(&mut self, Target { name, suffixes }: &Target, value: Value, deletes: bool) -> Result<()> {
        if &**name == "~" {
            return Ok(());
        } else if suffixes.is_empty() {
            return self.store(name, value);
        }
        self.walk(&value, suffixes.len(), &mut |_| {})?;
        // The parts are followed for what `end` means in them.
        let (mut parts, mut present) = (Vec::new(), self.space.get(name).cloned());
        for (k, suffix) in suffixes.iter().enumerate() {
            let shape = present.as_ref().map_or((0, 0), Value::shape);
            let part = match suffix {
                Suffix::Parentheses(indices) => Part::Elements(self.indices(indices, shape)?),
                Suffix::Braces(indices) => Part::Content(self.indices(indices, shape)?),
                Suffix::Field(field) => Part::Field(field.to_string()),
                Suffix::NamedField(field) => Part::Field(self.text_of(field)?),
            };
            present = match (&part, present.filter(|_| k + 1 < suffixes.len())) {
                (Part::Field(field), Some(Value::Struct(fields))) => fields.get(field).cloned(),
                (Part::Content(at), Some(Value::Cell(cells))) => {
                    cells.select(at).ok().and_then(|mut one| one.items.pop())
                }
                (Part::Elements(_), whole) => whole,
                _ => None,
            };
            parts.push(part);
        }
        let written = put(self.space.slot(name), &parts, value, deletes)?;
        self.spend(written)
    }
}

/// Its own copy of what may be shared, and the cost of making that.
fn own<T: Clone>(shared: &mut Arc<T>, size: usize) -> (&mut T, usize) {
    let cost = if Arc::strong_count(shared) > 1 { size } else { 0 };
    (Arc::make_mut(shared), cost)
}

/// Gives the number of elements written.
fn put(slot: &mut Value, parts: &[Part], value: Value, deletes: bool) -> Result<usize> {
    let Some((part, rest)) = parts.split_first() else {
        *slot = value;
        return Ok(1);
    };
    let (size, is_blank) = (slot.count(), matches!(slot, Value::Array(..)) && slot.count() == 0);
    match part {
        Part::Field(_) if is_blank => *slot = Fields::default().into(),
        Part::Content(_) if is_blank => *slot = Grid::<Value>::empty().into(),
        Part::Elements(_) if is_blank && matches!(value, Value::Cell(_)) => {
            *slot = Grid::<Value>::empty().into()
        }
        _ => {}
    }
    match (part, slot) {
        (_, Value::Unknown(cause)) => Err(cause.clone()),
        (Part::Field(name), Value::Struct(fields)) => {
            let count = fields.entries.len();
            let (fields, cost) = own(fields, 8 * count);
            Ok(cost + 8 + count / 4 + put(fields.entry(name), rest, value, deletes)?)
        }
        (Part::Field(_), other) => Err(other.is_not("a struct")),
        (Part::Content(indices), Value::Cell(cells)) => {
            let (cells, cost) = own(cells, size);
            let mut content = cells.select(indices).unwrap_or_else(|_| Grid::row(vec![Value::empty()]));
            let [inside] = &mut content.items[..] else {
                return unsupported("setting the contents of several cells");
            };
            let written = put(inside, rest, value, deletes)?;
            Ok(written + 8 * (cost + cells.assign(indices, &content, &Value::empty())?))
        }
        (Part::Content(_), other) => Err(other.is_not("a cell array")),
        (Part::Elements(indices), slot) if !rest.is_empty() => match Grid::row(vec![()]).select(indices) {
            Ok(one) if one.items.len() == 1 && matches!(rest[0], Part::Field(_)) => {
                put(slot, rest, value, deletes)
            }
            _ => unsupported("an array of structs"),
        },
        (Part::Elements(indices), Value::Cell(cells)) => {
            let (cells, cost) = own(cells, size);
            let written = match value {
                _ if deletes => std::mem::replace(cells, cells.without(indices)?).items.len(),
                Value::Cell(new) => cells.assign(indices, &new, &Value::empty())?,
                other => cells.assign(indices, &Grid::row(vec![other]), &Value::empty())?,
            };
            Ok(8 * (cost + written))
        }
        (Part::Elements(indices), slot) if deletes => {
            *slot = Value::array(slot.class(), slot.numbers()?.without(indices)?);
            Ok(size)
        }
        (Part::Elements(indices), slot) => {
            let class = if is_blank || slot.class() == value.class() { value.class() } else { Class::Double };
            if let Value::Array(own_class, grid) = slot
                && size > 1
            {
                let (grid, cost) = own(grid, size);
                let written = grid.assign(indices, &*value.numbers()?, &0.0)?;
                *own_class = class;
                return Ok(cost + written);
            }
            let mut grid = slot.numbers()?.into_owned();
            let written = grid.assign(indices, &*value.numbers()?, &0.0)?;
            *slot = Value::array(class, grid);
            Ok(written)
        }
    }
}
