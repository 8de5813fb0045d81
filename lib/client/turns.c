#include "client/turns.h"

/* An item loses its turn if so many requests in a row bring none of it. */
#define TURN_REQUESTS 4u
/* A client that sends no requests ends the turn after so many broadcasts of waiting items. */
#define TURN_MAX_PASSED_OVER 64u

/* Validity's list of downloads is the list of turns, since a turn starts with its download. */
static mobc_turn *first_turn(const mobc_validity *validity)
{
    return (mobc_turn *)validity->downloads;
}

static mobc_turn *next_turn(const mobc_turn *self)
{
    return (mobc_turn *)self->download.next;
}

void mobc_turn_init(mobc_turn *self, mobc_validity *validity, mobc_buffer_kind kind)
{
    self->kind = (uint8_t)kind;
    mobc_validity_track(validity, &self->download);
}

mobc_turn *mobc_turns_find(const mobc_validity *validity, mobc_buffer_kind kind, uint64_t id)
{
    /* The list runs from the newest buffer to the oldest, so the last match is the one that was
     * added first. mobc_turns_find_free prefers that buffer too. */
    mobc_turn *found = NULL;
    for (mobc_turn *turn = first_turn(validity); turn; turn = next_turn(turn))
        if (turn->kind == kind && turn->download.id == id)
            found = turn;
    return found;
}

static bool turn_is_over(const mobc_turn *self, const mobc_wants *wants)
{
    return !self->requests_left || self->passed_over >= TURN_MAX_PASSED_OVER ||
           !mobc_wants_find(wants, MOBC_WANT_MISSING, self->download.id);
}

mobc_turn *mobc_turns_find_free(const mobc_validity *validity, const mobc_wants *wants,
                                mobc_buffer_kind kind)
{
    mobc_turn *chosen = NULL;
    for (mobc_turn *turn = first_turn(validity); turn; turn = next_turn(turn)) {
        if (turn->kind != kind || turn->is_locked || !turn_is_over(turn, wants))
            continue;
        /* Fragments under repair may yet be completed cheaply, so an empty buffer goes first. */
        bool holds_repair = kind != MOBC_BUFFER_PLAIN && turn->download.active;
        if (!chosen || chosen->download.active || !holds_repair)
            chosen = turn;
    }
    return chosen;
}

mobc_turn *mobc_turns_claim(const mobc_validity *validity, const mobc_wants *wants,
                            mobc_buffer_kind kind, uint64_t id)
{
    mobc_turn *turn = mobc_turns_find(validity, kind, id);
    if (turn)
        return turn;
    turn = mobc_turns_find_free(validity, wants, kind);
    if (turn)
        mobc_turn_give(turn, id);
    return turn;
}

void mobc_turn_give(mobc_turn *self, uint64_t id)
{
    mobc_download_reserve(&self->download, id);
    mobc_turn_note_broadcast(self, false);
}

void mobc_turn_note_broadcast(mobc_turn *self, bool has_changed)
{
    /* An item that has changed may never arrive, so its turn ends with this broadcast. */
    self->requests_left = has_changed ? 1 : TURN_REQUESTS;
    self->has_changed = has_changed;
    self->passed_over = 0;
}

void mobc_turn_note_fragment(mobc_turn *self)
{
    if (!self->has_changed)
        self->requests_left = TURN_REQUESTS;
}

void mobc_turns_note_passed_over(const mobc_validity *validity, mobc_buffer_kind kind,
                                 const mobc_piece *piece)
{
    for (mobc_turn *turn = first_turn(validity); turn; turn = next_turn(turn)) {
        if (turn->kind != kind || turn->passed_over >= TURN_MAX_PASSED_OVER)
            continue;
        if (piece->index == 0)
            turn->passed_over++;
        /* The buffer's item cannot arrive while another is on the air. If its requests counted
         * meanwhile, two very long items would take the buffer from each other for ever. */
        mobc_turn_note_fragment(turn);
    }
}

bool mobc_turns_allow_request(const mobc_validity *validity, const mobc_wants *wants,
                              const mobc_want *want)
{
    if (want->flags & MOBC_WANT_EXTERNAL)
        return mobc_turns_claim(validity, wants, MOBC_BUFFER_EXTERNAL, want->id);
    return !(want->flags & MOBC_WANT_FRAGMENTED) ||
           mobc_turns_claim(validity, wants, MOBC_BUFFER_PLAIN, want->id);
}

void mobc_turns_note_request(const mobc_validity *validity, const mobc_wants *wants)
{
    for (mobc_turn *turn = first_turn(validity); turn; turn = next_turn(turn))
        if (turn->requests_left && mobc_wants_find(wants, MOBC_WANT_IN_FRAME, turn->download.id))
            turn->requests_left--;
}
