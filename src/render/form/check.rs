//! Checking a form, so that nothing but the data can be wrong when it is used.

use std::collections::BTreeSet;

use super::definition::{Definition, Field, Item, Placement, Role};
use super::draw::{BUILT_IN_FONTS, names_in};
use crate::model::condition::{Condition, Scope, Type};
use crate::model::problem::suggest;
use crate::render::options::Sides;

/// Conditions see the form's fields, `page` and `text`.
impl Scope for Definition {
    fn type_of(&self, name: &str) -> Option<Type> {
        match name {
            "page" => Some(Type::Integer),
            _ => self.names().iter().any(|known| known.to_lowercase() == name).then_some(Type::Text),
        }
    }

    fn names(&self) -> Vec<String> {
        self.field.keys().cloned().chain(["page".into(), "text".into()]).collect()
    }
}

fn known<'a>(kind: &str, name: &str, names: impl IntoIterator<Item = &'a str> + Clone) -> Result<(), String> {
    if names.clone().into_iter().any(|known| known.eq_ignore_ascii_case(name)) {
        return Ok(());
    }
    Err(format!(
        "there is no {kind} \"{name}\"{}",
        suggest(name, names).map(|hint| format!("; {hint}")).unwrap_or_default()
    ))
}

fn first_of(mistakes: &[(bool, &str)]) -> Result<(), String> {
    mistakes.iter().find(|mistake| mistake.0).map_or(Ok(()), |mistake| Err(mistake.1.into()))
}

fn each<T>(kind: &str, all: &[T], mut check: impl FnMut(&T) -> Result<(), String>) -> Result<(), String> {
    (1..).zip(all).try_for_each(|(number, one)| check(one).map_err(|cause| format!("{kind} {number}: {cause}")))
}

fn is_unsound(sizes: impl IntoIterator<Item = Option<f32>>) -> bool {
    sizes.into_iter().flatten().any(|size| !(size > 0.0 && size <= 14_400.0))
}

/// Gives the condition of each switch.
pub fn check(form: &Definition) -> Result<Vec<Condition>, String> {
    let mut sizes = form.layout.iter().map(|layout| layout.size).chain([form.size]).flatten().flatten();
    first_of(&[
        (form.paper.is_some() && form.size.is_some(), "it has both paper and size"),
        (
            sizes.any(|side| !(36.0..=14_400.0).contains(&(side * form.unit.points()))),
            "a size is from half an inch to 200 inches; check its unit",
        ),
        (form.font.values().any(|font| is_unsound([font.size, font.pitch])), "a font's size and pitch are above 0"),
        (
            [Sides::Duplex, Sides::Tumble]
                .iter()
                .all(|&sides| form.group.iter().any(|group| group.sides == Some(sides))),
            "it has both duplex and tumble",
        ),
    ])?;
    form.trc.iter().try_for_each(|font| form.has_font(font))?;
    form.field
        .iter()
        .try_for_each(|(name, field)| form.check_field(field).map_err(|cause| format!("field \"{name}\" {cause}")))?;
    for (name, overlay) in &form.overlay {
        let is_nested = |item: &Item| {
            let shown = form
                .overlay
                .iter()
                .find(|(other, _)| item.overlay.as_ref().is_some_and(|shown| shown.eq_ignore_ascii_case(other)));
            shown.is_some_and(|(_, shown)| shown.draw.iter().any(|item| item.overlay.is_some()))
        };
        first_of(&[
            (is_unsound([overlay.width, overlay.height]), "its width and height are above 0"),
            (
                overlay
                    .draw
                    .iter()
                    .any(|item| item.name.is_some() || item.text.iter().any(|text| names_in(text).next().is_some())),
                "it is constant, so it has no names and no {values}",
            ),
            (overlay.draw.iter().any(is_nested), "it shows an overlay that shows another"),
        ])
        .and_then(|()| each("draw", &overlay.draw, |item| form.check_item(item, None)))
        .map_err(|cause| format!("overlay \"{name}\": {cause}"))?;
    }
    each("layout", &form.layout, |layout| {
        layout.font.iter().try_for_each(|font| form.has_font(font))?;
        let by_line = layout.line.iter().filter(|placement| placement.lines().is_some()).count();
        let flows = layout.line.iter().any(|placement| placement.id.is_some());
        first_of(&[
            (by_line > 0 && flows, "it places both lines and records by id"),
            (
                layout.top.zip(layout.bottom).is_some_and(|(top, bottom)| top >= bottom),
                "its top is not above its bottom",
            ),
        ])?;
        each("draw", &layout.draw, |item| form.check_item(item, None))?;
        each("line", &layout.line, |placement| form.check_placement(placement))
    })?;
    let placed = form.layout.iter().flat_map(|layout| {
        layout.line.iter().flat_map(|placement| placement.draw.iter().flatten()).chain(&layout.draw)
    });
    let names: BTreeSet<&str> = placed.filter_map(|item| item.name.as_deref()).collect();
    each("group", &form.group, |group| {
        first_of(&[
            (group.n_up.is_some_and(|count| count.get() > 4), "n_up is 1, 2, 3 or 4"),
            (group.sides == Some(Sides::Simplex) && group.has_backs(), "it is simplex, and has a back"),
        ])?;
        each("part", &group.part, |part| {
            part.front.iter().chain(&part.back).try_for_each(|name| form.has_overlay(name))?;
            part.suppress.iter().try_for_each(|name| known("item with the name", name, names.iter().copied()))
        })
    })?;
    let mut conditions = Vec::new();
    each("switch", &form.switch, |switch| {
        switch.layout.iter().try_for_each(|name| {
            known("layout", name, form.layout.iter().filter_map(|layout| layout.name.as_deref()))
        })?;
        switch
            .group
            .iter()
            .try_for_each(|name| known("group", name, form.group.iter().filter_map(|group| group.name.as_deref())))?;
        switch.changes.iter().try_for_each(|name| known("field", name, form.field.keys().map(String::as_str)))?;
        first_of(&[(
            switch.layout.is_none() && switch.group.is_none() && switch.start.is_none(),
            "it needs layout, group or start",
        )])?;
        let compiled = switch.when.as_ref().map(|when| Condition::compile(when, form)).transpose();
        conditions.push(compiled.map_err(|mistake| mistake.problem.to_string())?.unwrap_or_else(Condition::always));
        Ok(())
    })?;
    Ok(conditions)
}

impl Definition {
    fn has_font(&self, name: &str) -> Result<(), String> {
        known("font", name, self.font.keys().map(String::as_str).chain(BUILT_IN_FONTS.map(|font| font.0)))
    }

    fn has_overlay(&self, name: &str) -> Result<(), String> {
        known("overlay", name, self.overlay.keys().map(String::as_str))
    }

    fn check_field(&self, field: &Field) -> Result<(), String> {
        let placement = self
            .layout
            .iter()
            .flat_map(|layout| &layout.line)
            .find(|placement| placement.id.is_some() && placement.id == field.id);
        first_of(&[
            (field.line.is_some() == field.id.is_some(), "needs either line or id"),
            (field.id.is_some() && placement.is_none(), "has an id that no layout places"),
            (
                field.field.is_some() && placement.is_none_or(|placement| placement.delimiter.is_none()),
                "is delimited, and its record has no delimiter",
            ),
        ])
    }

    fn check_placement(&self, placement: &Placement) -> Result<(), String> {
        let Placement { id, role, at, channel, .. } = placement;
        let is_on_the_edge = matches!(role, Role::PageHeader | Role::PageTrailer);
        first_of(&[
            (
                placement.lines().is_some() == id.is_some() && !(is_on_the_edge && id.is_none()),
                "it needs either line or channel, or else id",
            ),
            (placement.lines().is_some_and(|(first, last)| first > last), "its lines run backwards"),
            (channel.is_some_and(|channel| channel.get() > 12), "a channel is from 1 to 12"),
            (
                placement.lines().is_some()
                    && (*role != Role::Body || placement.grouped || placement.new_page || placement.left.is_some()),
                "role, grouped, new_page and left are for records with an id",
            ),
            (
                at.is_none() && (placement.lines().is_some() || is_on_the_edge) && placement.draw.is_none(),
                "it needs at, or draw",
            ),
            (placement.delimiter.as_ref().is_some_and(String::is_empty), "its delimiter is empty"),
        ])?;
        placement.font.iter().try_for_each(|font| self.has_font(font))?;
        each("draw", placement.draw.as_deref().unwrap_or_default(), |item| self.check_item(item, Some(placement)))
    }

    fn check_item(&self, item: &Item, placement: Option<&Placement>) -> Result<(), String> {
        let kinds = [
            item.text.is_some(),
            item.portion().is_some(),
            item.rule.is_some(),
            item.frame.is_some(),
            item.ellipse.is_some(),
            item.overlay.is_some(),
        ];
        let numbers =
            [&item.at[..], &[item.rotate, item.radius], &item.dashes, item.rule.as_slice().as_flattened()].concat();
        first_of(&[
            (
                kinds.iter().filter(|&&given| given).count() != 1,
                "it needs one of: text; column, width or field; rule; box; ellipse; overlay",
            ),
            (item.barcode.is_some() && !kinds[0] && !kinds[1], "a barcode needs text, or column, width or field"),
            (
                item.portion().is_some() && placement.is_none(),
                "only a line has columns and fields; here, write text = \"{FIELD}\"",
            ),
            (
                item.field.is_some() && placement.is_some_and(|placement| placement.delimiter.is_none()),
                "it has a field, and its line has no delimiter",
            ),
            (
                is_unsound(
                    [item.size, item.module, item.height]
                        .into_iter()
                        .chain(item.frame.into_iter().chain(item.ellipse).flatten().map(Some)),
                ),
                "its sizes are above 0",
            ),
            (
                numbers.iter().any(|number| !number.is_finite()) || is_unsound(item.dashes.iter().copied().map(Some)),
                "a number is out of range",
            ),
        ])?;
        item.font.iter().try_for_each(|font| self.has_font(font))?;
        item.overlay.iter().try_for_each(|name| self.has_overlay(name))?;
        let values = self.field.keys().map(String::as_str).chain(["page"]);
        item.text.iter().flat_map(|text| names_in(text)).try_for_each(|name| known("field", name, values.clone()))
    }
}
