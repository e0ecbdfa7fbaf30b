//! Jobs that a session is still receiving. Each piece is durable before the host is answered, and the whole becomes a
//! job when it ends, or is recovered if its node dies first.

use std::ops::Range;

use super::{Arrival, Origin, accept};
use crate::db::transfers;
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::model::ids::TransferId;
use crate::model::stage::Stage;
use crate::pipeline::set_aside;
use crate::store::{Node, Store};

const READ_AT_A_TIME: u64 = 1 << 20;

pub struct Transfer {
    pub attributes: Attributes,
    pub format: Format,
    /// What has come since the last [`Self::save`].
    pub unsaved: Vec<u8>,
    /// `None` until the first save.
    id: Option<TransferId>,
    saved: u64,
}

impl Transfer {
    pub fn new(attributes: Attributes, format: Format) -> Self {
        Self { attributes, format, unsaved: Vec::new(), id: None, saved: 0 }
    }

    pub fn length(&self) -> u64 {
        self.saved + self.unsaved.len() as u64
    }

    /// Makes all its bytes so far durable.
    pub async fn save(&mut self, node: &Node) -> Result<()> {
        if self.unsaved.is_empty() {
            return Ok(());
        }
        let Self { id, saved: position, .. } = *self;
        let attributes = self.attributes.clone();
        let format = self.format.clone();
        let piece = self.unsaved.clone();
        let owner = node.id;
        let saving = node.store.write(async move |tx| {
            let id = match id {
                None => transfers::insert(&tx, owner, &attributes, &format).await?,
                Some(id) => {
                    let is_ours = transfers::update(&tx, id, owner, &attributes, &format).await?;
                    ensure!(is_ours, Unavailable, "another node has taken this transfer over");
                    id
                }
            };
            transfers::add_piece(&tx, id, position, piece).await?;
            Ok(id)
        });
        self.id = Some(saving.await?);
        self.saved = self.length();
        self.unsaved.clear();
        Ok(())
    }

    /// Makes it a job, without the bytes in `omit`.
    pub async fn complete(&self, store: &Store, omit: &[Range<u64>], held: Option<String>) -> Result<()> {
        let mut draft = store.blobs.draft();
        let mut position = 0;
        while position < self.length() {
            let pieces = match self.id {
                Some(id) if position < self.saved => {
                    transfers::pieces(store, id, position..self.saved.min(position + READ_AT_A_TIME)).await?
                }
                _ => vec![self.unsaved.clone()],
            };
            ensure!(!pieces.is_empty(), Conflict, "a transfer's pieces are gone");
            for mut piece in pieces {
                let mut places = position..;
                position += piece.len() as u64;
                if omit.iter().any(|range| range.start < position) {
                    piece.retain(|_| {
                        places.next().is_some_and(|place| !omit.iter().any(|range| range.contains(&place)))
                    });
                }
                draft.append(&piece).await?;
            }
        }
        let origin = self.id.map_or(Origin::Sender, Origin::Transfer);
        let arrival = Arrival { draft, attributes: self.attributes.clone(), held, format: self.format.clone(), origin };
        accept(store, vec![arrival]).await.map(drop)
    }

    pub async fn discard(&self, store: &Store) -> Result<()> {
        let Some(id) = self.id else { return Ok(()) };
        store.write(async move |tx| transfers::delete(&tx, id).await.map(drop)).await
    }
}

/// Holds a job that a dead node was receiving, and returns whether there was one.
pub async fn recover_next(store: &Store) -> Result<bool> {
    let Some(id) = transfers::next_abandoned(store).await? else { return Ok(false) };
    let recovering = async {
        let Some(saved) = transfers::find(store, id).await? else { return Ok(()) };
        let transfer = Transfer { id: Some(id), saved: saved.length, ..Transfer::new(saved.attributes, saved.format) };
        transfer.complete(store, &[], Some("incomplete: the service stopped in the middle of it".into())).await
    };
    set_aside::attempt(store, Stage::Recovering, id, recovering).await?;
    Ok(true)
}

/// Recovers what it can before a session adds a job, so that jobs stay in the order of their arrival. If the store
/// fails now, the recovering stage does it later.
pub async fn recover_all(store: &Store) {
    while let Ok(true) = recover_next(store).await {}
}
