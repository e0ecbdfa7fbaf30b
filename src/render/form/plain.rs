//! A page as it would be drawn without a form, for a form that only adds to it.

use crate::model::codepage::WIDE_TAIL;
use crate::model::page::{COLUMN, Drawing, Face, Figure, Ink, Line, Matrix, Page, Sheet, Text};
use crate::render::pdf::{Fit, Fitter, sheets};

pub fn plain(page: &Page, fitter: &mut Fitter) -> Vec<Sheet> {
    match &page.drawing {
        Drawing::Grid => sheets(page).map(|lines| grid(lines, &fitter.fit(lines, page.setup))).collect(),
        Drawing::Sheet(sheet) => vec![(**sheet).clone()],
        Drawing::Pdf(source, index) => {
            let size = source.pdf.pages().get(*index).map_or((0.0, 0.0), |page| page.render_dimensions());
            vec![Sheet { inks: vec![Ink(Matrix::NONE, Figure::Pdf(source.clone(), *index))], ..Sheet::blank(size) }]
        }
    }
}

fn grid(lines: &[Line], fit: &Fit) -> Sheet {
    let mut sheet = Sheet::blank(fit.paper);
    for (index, line) in lines.iter().enumerate() {
        let (size, columns) = (fit.font_size, Vec::from_iter(0..line.columns().len()));
        let stretch = Matrix::scaling(fit.column_width(line) / (size * COLUMN), 1.0);
        let at = |column| stretch.then(Matrix::placing((fit.x(line, column), fit.paper.1 - fit.baseline(index)), 0.0));
        let text = |text, bold| {
            Figure::Text(Text {
                text,
                face: Face { bold, ..Face::default() },
                size,
                spacing: 0.0,
                colour: Some([0; 3]),
                is_veil: false,
            })
        };
        for run in columns.chunk_by(|&a, &b| line.style(a) == line.style(b)) {
            let (style, place) = (line.style(run[0]), at(run[0]));
            sheet.inks.push(Ink(
                place,
                text(run.iter().map(|&at| line.columns()[at]).filter(|&c| c != WIDE_TAIL).collect(), style.bold),
            ));
            let underline = [0.0, size * 0.19, size * COLUMN * run.len() as f32, size * 0.045];
            sheet.inks.extend(style.underline.then(|| Ink(place, Figure::bar(underline, [0; 3]))));
        }
        let extra = |&(column, c): &(usize, char)| {
            Ink(at(column + usize::from(crate::model::codepage::is_mark(c))), text(c.into(), false))
        };
        sheet.inks.extend(line.extras().iter().map(extra));
    }
    sheet
}
