//! A 3270 printer's buffer, and the orders that write to it.

use serde::{Deserialize, Serialize};

use crate::model::page::Style;

/// A buffer is this large until the host writes beyond it, so that nothing wraps over earlier text.
const USUAL_SIZE: usize = 1920;
const PROTECTED: u8 = 0x20;
const DISPLAY: u8 = 0x0c;
const INTENSIFIED: u8 = 0x08;

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Cell {
    #[default]
    #[serde(rename = "Null")]
    Null,
    /// A field's attribute, and its highlighting.
    #[serde(rename = "Field")]
    Field(u8, u8),
    /// A character or a format control, and its highlighting.
    #[serde(rename = "Byte")]
    Byte(u8, u8),
    /// A character of the graphic escape set.
    #[serde(rename = "Escaped")]
    Escaped(u8),
}

/// A position as it prints.
#[derive(Clone, Copy)]
pub struct Shown {
    pub cell: Cell,
    pub hidden: bool,
    pub style: Style,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Buffer {
    #[serde(rename = "cells")]
    cells: Vec<Cell>,
    #[serde(rename = "address")]
    address: usize,
    #[serde(rename = "cursor")]
    cursor: usize,
}

/// Twelve bits in two printable bytes, or fourteen in binary.
fn address(high: u8, low: u8) -> usize {
    let (high, low) = (usize::from(high), usize::from(low));
    if high & 0xc0 == 0 { high << 8 | low } else { (high & 0x3f) << 6 | low & 0x3f }
}

impl Buffer {
    pub fn has_text(&self) -> bool {
        self.shown().iter().any(|shown| !shown.hidden && matches!(shown.cell, Cell::Byte(0x41.., _) | Cell::Escaped(_)))
    }

    /// Orders that put the fields and the address back, if a field hides its text.
    pub fn hiding_orders(&self) -> Vec<u8> {
        let go_to = |address: usize| [0x11, (address >> 8 & 0x3f) as u8, address as u8];
        let field = |(address, cell): (usize, &Cell)| {
            if let Cell::Field(attribute, _) = *cell { Some((address, attribute)) } else { None }
        };
        let fields: Vec<_> = self.cells.iter().enumerate().take(1 << 14).filter_map(field).collect();
        if fields.iter().all(|(_, attribute)| attribute & DISPLAY != DISPLAY) {
            return Vec::new();
        }
        fields
            .into_iter()
            .flat_map(|(address, attribute)| [&go_to(address)[..], &[0x1d, attribute]].concat())
            .chain(go_to(self.address))
            .collect()
    }

    /// The next write starts at the cursor.
    pub fn printed(&mut self) {
        self.address = self.cursor;
    }

    fn put(&mut self, cell: Cell) {
        if self.cells.len() <= self.address {
            self.cells.resize(self.address + 1, Cell::Null);
        }
        self.cells[self.address] = cell;
        self.address = (self.address + 1) % (1 << 20);
    }

    /// The addresses from here up to `stop`, around the end of the buffer if need be.
    fn up_to(&self, stop: usize) -> impl Iterator<Item = usize> + use<> {
        let size = USUAL_SIZE.max(self.cells.len()).max(self.address);
        if stop > self.address { (self.address..stop).chain(0..0) } else { (self.address..size).chain(0..stop) }
    }

    pub fn erase_unprotected(&mut self, addresses: impl Iterator<Item = usize>) {
        let fields = self.fields();
        for address in addresses.filter(|&address| fields.get(address).is_some_and(|field| field.0 & PROTECTED == 0)) {
            if !matches!(self.cells[address], Cell::Field(..)) {
                self.cells[address] = Cell::Null;
            }
        }
    }

    /// The attribute and highlighting that govern each position. A printer reads from the first, so unlike on a
    /// display, the last field does not run on into the text before the first field.
    fn fields(&self) -> Vec<(u8, u8)> {
        let field = |cell: &Cell| {
            if let Cell::Field(attribute, highlighting) = *cell { Some((attribute, highlighting)) } else { None }
        };
        let mut current = (0, 0);
        let governing = |cell| {
            current = field(cell).unwrap_or(current);
            current
        };
        self.cells.iter().map(governing).collect()
    }

    pub fn shown(&self) -> Vec<Shown> {
        let shown = |(&cell, (attribute, of_field)): (&Cell, (u8, u8))| {
            let highlighting = if let Cell::Byte(_, own @ 1..) = cell { own } else { of_field };
            let style = Style {
                bold: attribute & DISPLAY == INTENSIFIED || highlighting == 0xf8,
                underline: highlighting == 0xf4,
            };
            Shown { cell, hidden: attribute & DISPLAY == DISPLAY, style }
        };
        let used = self.cells.iter().rposition(|cell| *cell != Cell::Null).map_or(0, |last| last + 1);
        self.cells[..used].iter().zip(self.fields()).map(shown).collect()
    }

    /// Carries out the orders and text of one write. The error is an order that is cut off.
    pub fn write(&mut self, mut orders: &[u8]) -> Result<(), u8> {
        let (mut highlighting, mut after_text) = (0, false);
        while let Some(&code) = orders.first() {
            let length = match *orders {
                [0x11, high, low, ..] => {
                    self.address = address(high, low);
                    3
                }
                [0x1d, attribute, ..] => {
                    self.put(Cell::Field(attribute, 0));
                    2
                }
                [0x29 | 0x2c, count, ref pairs @ ..] => {
                    self.field(code == 0x29, pairs.get(..2 * usize::from(count)).ok_or(code)?);
                    2 + 2 * usize::from(count)
                }
                [0x28, kind, value, ..] => {
                    highlighting = if matches!(kind, 0x00 | 0x41) { value } else { highlighting };
                    3
                }
                [0x3c, high, low, 0x08, byte, ..] => self.repeat(Cell::Escaped(byte), address(high, low)) + 1,
                [0x3c, high, low, byte, ..] if byte != 0x08 => {
                    self.repeat(if byte == 0 { Cell::Null } else { Cell::Byte(byte, highlighting) }, address(high, low))
                }
                [0x12, high, low, ..] => {
                    self.erase_unprotected(self.up_to(address(high, low)));
                    self.address = address(high, low);
                    3
                }
                [0x08, byte, ..] => {
                    self.put(Cell::Escaped(byte));
                    2
                }
                [0x11 | 0x1d | 0x29 | 0x2c | 0x28 | 0x3c | 0x12 | 0x08, ..] => return Err(code),
                _ => {
                    match code {
                        0x13 => self.cursor = self.address,
                        0x05 => self.program_tab(after_text),
                        0x00 => self.put(Cell::Null),
                        _ => self.put(Cell::Byte(code, highlighting)),
                    }
                    1
                }
            };
            after_text = code >= 0x40;
            orders = &orders[length..];
        }
        Ok(())
    }

    /// Starts a field, or modifies the one that starts here.
    fn field(&mut self, start: bool, pairs: &[u8]) {
        let old = match self.cells.get(self.address) {
            _ if start => (0, 0),
            Some(&Cell::Field(attribute, highlighting)) => (attribute, highlighting),
            _ => return,
        };
        let value = |kind| pairs.chunks(2).rfind(|pair| pair[0] == kind).map(|pair| pair[1]);
        self.put(Cell::Field(value(0xc0).unwrap_or(old.0), value(0x41).unwrap_or(old.1)));
    }

    /// Returns the length of the order.
    fn repeat(&mut self, cell: Cell, stop: usize) -> usize {
        for address in self.up_to(stop) {
            self.address = address;
            if cell != Cell::Null || address < self.cells.len() {
                self.put(cell);
            }
        }
        self.address = stop;
        4
    }

    /// Moves to the next unprotected field. After text, it clears the rest of the field that it leaves.
    fn program_tab(&mut self, after_text: bool) {
        let rest = self.cells.get_mut(self.address..).unwrap_or_default();
        if after_text {
            rest.iter_mut().take_while(|cell| !matches!(cell, Cell::Field(..))).for_each(|cell| *cell = Cell::Null);
        }
        let unprotected =
            rest.iter().position(|cell| matches!(cell, Cell::Field(attribute, _) if attribute & PROTECTED == 0));
        self.address = unprotected.map_or(0, |offset| self.address + offset + 1);
    }
}
