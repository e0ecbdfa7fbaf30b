//! The limit on attempts to sign in. An attempt counts from its start, so many at once gain nothing.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use unicode_normalization::UnicodeNormalization;

use crate::system::lock;

const WINDOW: Duration = Duration::from_secs(15 * 60);
const OF_A_NAME: u32 = 10;
/// A whole office may be behind one address.
const OF_AN_ADDRESS: u32 = 200;
const MOST_KEPT: usize = 100_000;

#[derive(Default)]
pub struct Limit(Mutex<HashMap<String, (Instant, u32)>>);

/// A directory ignores case and blanks, and one machine has a whole /64.
fn keys(name: &str, from: IpAddr) -> [(String, u32); 2] {
    let name: String = name.nfkc().flat_map(char::to_lowercase).filter(|c| c.is_alphanumeric()).collect();
    let network = match from.to_canonical() {
        IpAddr::V6(address) => format!("{:?}", &address.segments()[..4]),
        address => address.to_string(),
    };
    [(format!("name {name}"), OF_A_NAME), (format!("from {network}"), OF_AN_ADDRESS)]
}

impl Limit {
    pub fn admits(&self, name: &str, from: IpAddr) -> bool {
        let (mut counts, keys) = (lock(&self.0), keys(name, from));
        counts.retain(|_, (since, _)| since.elapsed() < WINDOW);
        let admits = counts.len() < MOST_KEPT
            && keys.iter().all(|(key, most)| counts.get(key).is_none_or(|count| count.1 < *most));
        keys.into_iter()
            .filter(|_| admits)
            .for_each(|(key, _)| counts.entry(key).or_insert((Instant::now(), 0)).1 += 1);
        admits
    }

    /// Takes back the attempt that succeeded.
    pub fn forgive(&self, name: &str, from: IpAddr) {
        let mut counts = lock(&self.0);
        keys(name, from)
            .into_iter()
            .for_each(|(key, _)| _ = counts.entry(key).and_modify(|count| count.1 = count.1.saturating_sub(1)));
    }
}
