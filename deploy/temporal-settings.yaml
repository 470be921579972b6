# Temporal's dynamic configuration, as the embedded server has it.
system.enableActivityEagerExecution:
  - value: true
history.transferProcessorMaxPollRPS:
  - value: 1000
matching.numTaskqueueReadPartitions:
  - value: 1
matching.numTaskqueueWritePartitions:
  - value: 1
frontend.keepAliveTime:
  - value: "3s"
frontend.keepAliveTimeout:
  - value: "5s"
