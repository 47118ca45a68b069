import { setUpKeyButton } from "./api/key.js";
import { setUpRecordTab } from "./record/tab.js";
import { setUpStudyTab } from "./study/tab.js";
import { setUpTabs } from "./ui/tabs.js";

setUpTabs();
setUpKeyButton();
setUpRecordTab();
setUpStudyTab();
