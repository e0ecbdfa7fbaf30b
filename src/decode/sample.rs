//! The start of a job, as much as detection looks at.

use std::io::{self, Read, Seek, SeekFrom};

const SIZE: u64 = 192 << 10;

pub struct Sample {
    pub bytes: Vec<u8>,
    /// The size of the whole job.
    pub total: u64,
}

impl Sample {
    /// Leaves `source` at its start.
    pub fn of(source: &mut (impl Read + Seek)) -> io::Result<Self> {
        let total = source.seek(SeekFrom::End(0))?;
        source.rewind()?;
        let mut bytes = Vec::new();
        source.take(SIZE).read_to_end(&mut bytes)?;
        source.rewind()?;
        Ok(Self { bytes, total })
    }

    pub fn is_whole(&self) -> bool {
        self.bytes.len() as u64 == self.total
    }
}
