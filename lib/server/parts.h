/* The parts of a server that hold its data. Each owns its struct, which no other file writes.
 * Imports and calls run downward:
 *
 *   server.c, policy_calls.c    the public calls, and those that policies make
 *   period, uplink              what to send next; what to do with a request frame
 *   schedule, policy_list       which items go out when; the attached policies
 *   reports, transfers          the report and the items that are being sent
 *   requests, replies, catchups what clients have asked for
 *   announcement, forecast      a schedule frame; which frames coming messages will go in
 *   traffic                     estimates of air time
 *   history, link, id_queue     what changed when; frames and their pacing
 *   radio, packer               a described link's air times and grid; several messages in a frame
 */
#ifndef MOBC_SERVER_PARTS_H
#define MOBC_SERVER_PARTS_H

#include "server/policy_list.h"
#include "server/replies.h"
#include "server/reports.h"
#include "server/schedule.h"

typedef struct {
    mobc_downlink link;
    mobc_update_history history;
    mobc_item_requests requests;
    mobc_replies replies;
    mobc_reporter reporter;
    mobc_transfers transfers;
    mobc_scheduler scheduler;
    mobc_server_policies policies;
} mobc_server_parts;

#endif
