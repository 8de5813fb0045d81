// The library's client on an ns-3 radio. It asks for one item at a time, with a pause after each
// answer, and checks each answer against the database.
#ifndef NS3_EXAMPLE_CLIENT_H
#define NS3_EXAMPLE_CLIENT_H

#include "experiment.h"

#include <mobcache/client.h>

#include <ns3/event-id.h>
#include <ns3/mobility-model.h>
#include <ns3/random-variable-stream.h>

class Client
{
  public:
    // Each client needs its own `number`, from 1.
    Client(Experiment &experiment, Radio &radio, uint32_t number,
           const ns3::Ptr<ns3::MobilityModel> &mobility);
    Client(const Client &) = delete;
    ~Client();

    // Adds the radio's use to the totals, once the run is over.
    void Finish();

  private:
    void AttachCatchup();
    mobcache_status Send(const uint8_t *frame, size_t size);
    void Receive(const Frame &frame);
    void Poll();
    void SwitchRadio();
    void CountListening();
    void CountReturn();

    void Query(uint64_t id, uint64_t timeoutUs);
    void QueryAtRandom();
    void ScheduleQuery();
    void Judge(const mobcache_answer &answer);

    Experiment &m_experiment;
    Radio &m_radio;
    mobcache_client *m_client = nullptr;
    std::vector<uint8_t> m_catchup;
    ns3::EventId m_poll, m_wake;
    uint64_t m_listenAtUs = 0;
    ns3::Ptr<ns3::MobilityModel> m_mobility;
    bool m_inRange = true;
    bool m_booting;
    ns3::Ptr<ns3::ExponentialRandomVariable> m_pause;
    ns3::Ptr<ns3::ZipfRandomVariable> m_pick;
};

#endif
