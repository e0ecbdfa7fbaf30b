//! Goals, and which were missed.

use std::sync::Mutex;

static MISSED: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn judge(what: &str, figure: f64, side: &str, goal: f64, is_met: bool) {
    println!("  {what}: {figure:.2}; the goal is {side} {goal}{}", if is_met { "" } else { "  MISSED" });
    MISSED.lock().unwrap().extend((!is_met).then(|| what.to_owned()));
}

pub fn at_least(what: &str, figure: f64, goal: f64) {
    judge(what, figure, "at least", goal, figure >= goal);
}

pub fn at_most(what: &str, figure: f64, goal: f64) {
    judge(what, figure, "at most", goal, figure <= goal);
}

pub fn median(figures: impl IntoIterator<Item = f64>) -> f64 {
    let mut figures = Vec::from_iter(figures);
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

pub fn conclude() {
    let missed = MISSED.lock().unwrap();
    assert!(missed.is_empty(), "goals were missed: {missed:?}");
}
