//! The PDF originals that were opened last, so that ten thousand deliveries from one job parse it once.

use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;

use crate::model::error::Result;
use crate::model::page::SourcePdf;
use crate::system::lock;

const MOST_BYTES: usize = 256 << 20;
const MOST_FILES: usize = 16;
const IDLE: Duration = Duration::from_secs(30);

struct Slot {
    checksum: String,
    /// Locked while it is parsed, so that those who want the same file wait and others do not.
    pdf: Arc<Mutex<Option<Arc<SourcePdf>>>>,
    bytes: usize,
    used: Instant,
}

/// The one that was used last is last.
#[derive(Default, Clone)]
pub struct Parsed(Arc<Mutex<Vec<Slot>>>);

pub static RECENT: LazyLock<Parsed> = LazyLock::new(Parsed::default);

impl Parsed {
    /// This blocks.
    pub fn get(&self, checksum: &str, open: impl FnOnce() -> Result<Arc<SourcePdf>>) -> Result<Arc<SourcePdf>> {
        let place = self.place(checksum);
        let mut place = lock(&place);
        if let Some(pdf) = &*place {
            return Ok(pdf.clone());
        }
        let pdf = place.insert(open()?).clone();
        let mut slots = lock(&self.0);
        if let Some(slot) = slots.iter_mut().find(|slot| slot.checksum == checksum) {
            slot.bytes = pdf.pdf.data().as_ref().len();
        }
        while slots.len() > MOST_FILES || slots.iter().map(|slot| slot.bytes).sum::<usize>() > MOST_BYTES {
            slots.remove(0);
        }
        Ok(pdf)
    }

    fn place(&self, checksum: &str) -> Arc<Mutex<Option<Arc<SourcePdf>>>> {
        let mut slots = lock(&self.0);
        let used = Instant::now();
        if slots.is_empty() {
            Handle::current().spawn(self.clone().forget_idle());
        }
        let slot = match slots.iter().position(|slot| slot.checksum == checksum) {
            Some(index) => Slot { used, ..slots.remove(index) },
            None => Slot { checksum: checksum.to_owned(), pdf: Arc::default(), bytes: 0, used },
        };
        let place = slot.pdf.clone();
        slots.push(slot);
        place
    }

    async fn forget_idle(self) {
        loop {
            tokio::time::sleep(IDLE).await;
            let mut slots = lock(&self.0);
            slots.retain(|slot| slot.used.elapsed() < IDLE);
            if slots.is_empty() {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::{Options, Output, renderer};

    #[tokio::test]
    async fn a_pdf_is_parsed_once_until_others_push_it_out() {
        let (parsed, mut bytes) = (Parsed::default(), Vec::new());
        renderer(Output::Pdf, &Options::default(), &mut bytes).unwrap().finish().unwrap();
        let id = |name: &str| parsed.get(name, || crate::decode::pdf::open(std::io::Cursor::new(&bytes))).unwrap().id;
        let first = id("a");
        assert_ne!(id("b"), first);
        assert_eq!(id("a"), first);
        (0..MOST_FILES).for_each(|other| _ = id(&other.to_string()));
        assert_ne!(id("a"), first);
    }
}
