.PHONY: demo

demo: $(COMMAND) ## compare the schemes, in a few seconds
	@$(COMMAND) sim --workload cao --clients 50 --duration 10000 \
		--scheme push,ts,noprefetch,uir,par,vp,auto
	@echo
	@$(COMMAND) sim --workload wu --duration 20000 --disconnect 0.1 --disconnect-time 400 \
		--reconnect drop,check,group,gcore,bits,catchup
