// The library's server on an ns-3 radio, with a database that changes at random.
#ifndef NS3_EXAMPLE_SERVER_H
#define NS3_EXAMPLE_SERVER_H

#include "experiment.h"

#include <mobcache/server.h>

#include <ns3/event-id.h>
#include <ns3/random-variable-stream.h>

class Server
{
  public:
    Server(Experiment &experiment, Radio &radio);
    Server(const Server &) = delete;
    ~Server();

  private:
    mobcache_status Read(uint64_t id, uint8_t *buffer, size_t capacity, mobcache_item &item) const;
    void Receive(const Frame &frame);
    void Poll();
    void ScheduleUpdate();
    void Update();

    Experiment &m_experiment;
    Radio &m_radio;
    mobcache_server *m_server = nullptr;
    ns3::EventId m_poll;
    ns3::Ptr<ns3::ExponentialRandomVariable> m_pause;
    ns3::Ptr<ns3::UniformRandomVariable> m_pick;
};

#endif
